"""The order of the recording. What expires soonest comes last."""

import json
import shutil

from support.system import free_port, scratch_folder
from version_1.clock import recording_clock
from version_1.files import BACKUP, OPERATOR, RECORDED
from version_1.installation import Installation
from version_1.record import accounts, jobs, parties, portal, second_factors, sign_ins
from version_1.record.interface import record_interface
from version_1.record.recording import Recording
from version_1.stand_ins import StandIns


def write(name, value):
    (RECORDED / f"{name}.json").write_text(json.dumps(value, indent=1, ensure_ascii=False) + "\n")


def write_snapshot(name, snapshot):
    """Gives each entry one line."""
    lines = (f" {json.dumps(key)}: {json.dumps(items)}" for key, items in snapshot.items())
    (RECORDED / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def use_the_server(recording):
    parties.add_facilities(recording)
    parties.add_facility_with_two_services(recording)
    parties.add_services(recording)
    parties.add_dataverse(recording)
    portal.record_affiliations(recording)
    portal.record_coaching(recording)
    portal.record_proposal(recording)
    jobs.record_deliveries(recording)
    accounts.record_administration(recording)
    accounts.record_registrations(recording)
    app, passkey = recording.add_enrolled("app"), recording.add_enrolled("passkey", with_passkey=True)
    sign_ins.record_sessions(recording, app, passkey)
    second_factors.record_enrolments(recording)
    accounts.record_self_service(recording)
    accounts.record_user_office(recording)
    second_factors.record_challenges(recording, app, passkey)
    sign_ins.record_flows(recording, app)
    sign_ins.record_looks(recording)
    sign_ins.record_logouts(recording)
    jobs.queue_deliveries(recording)
    sign_ins.record_posted_requests(recording)
    sign_ins.record_hand_off_token(recording)


def record_state(installation):
    recording = Recording(installation)
    shutil.copytree(OPERATOR, installation.folder, dirs_exist_ok=True)
    with installation.serve() as recording.idp:
        use_the_server(recording)
        recording.facts["signing_certificate"] = recording.idp.cert_file.read_text()
    jobs.queue_recovery(recording)
    with installation.directory():
        jobs.queue_mail(recording)
        invited = installation.cli.json("cluster", "invite", "--address", f"127.0.0.1:{free_port()}")
    BACKUP.unlink(missing_ok=True)
    installation.cli.run("backup", BACKUP)
    BACKUP.chmod(0o644)
    write("facts", recording.facts | invited | {"ended_at": installation.clock.now().isoformat(timespec="seconds")})
    write("browsers", recording.browsers)


def main():
    with scratch_folder() as folder:
        clock = recording_clock(folder)
        with StandIns(folder, clock) as stand_ins:
            record_state(Installation(folder, clock, stand_ins))
    for name, snapshot in record_interface():
        write_snapshot(name, snapshot)


main()
