"""What only a first-party service gets: pushed users, and look-ups at any time."""

import json
import os
import signal

import pytest

from support.demo import run_demo
from support.hand_off import Portal
from support.mail import demo_mailbox
from support.registration import confirm, newcomer, register
from support.system import wait_until


@pytest.fixture
def portal(demo):
    with Portal(demo) as running:
        yield running


def test_nobody_is_pushed_or_found_before_accepting_terms_that_name_the_service(demo, sp, browser, account):
    sp.sign_in(browser, account)
    with Portal(demo) as portal:
        service = portal.service
        assert all("Sample <IDRP>" in demo.get(path).text for path in ("/terms", "/privacy"))
        assert demo.cli.json("service", "push", service.name, "--all") == {"queued": 0}
        assert service.by_mail(account.mail) == 404

        terms = sp.start(browser)
        assert "Sample <IDRP>" in terms.text
        assert terms.accept().has_answer
        user = wait_until(lambda: portal.user(account), "the user to be pushed")
        assert user == {"userAffiliation": "", "userEmail": account.mail, "userName": "Person Sample"} | {
            "userId": user["userId"]
        }
        assert service.by_mail(account.mail.upper()) == service.profile(user["userId"]) == user
        assert service.by_mail(account.username) == 404
        assert service.pair(browser, account)["UserId"] == user["userId"]

        browser.get(demo.url("/account/details")).form(field="surname").submit(surname="Renamed")
        wait_until(lambda: user["userName"] == "Renamed Sample", "the change to be pushed")
        assert [request.method for request in portal.requests] == ["POST", "PUT"]

        # A server sweeps when it starts, and so finds what was changed behind its back.
        portal.users.clear()
        demo.ldap.replace(demo.account_dn(account), sn="Direct")
        with demo.second_server():
            assert wait_until(lambda: portal.user(account), "the sweep")["userName"] == "Direct Sample"
        wait_until(lambda: not service.deliveries(), "the queue to be empty")

        demo.cli.run("service", "edit", service.name, "--first-party=false")
        assert service.by_mail(account.mail) == 403
        assert not demo.ldap.search("(umbrellaKind=pushed-user)")
        wait_until(lambda: "IDRP" not in demo.get("/privacy").text, "the privacy page to change")


def test_a_registration_is_pushed(demo, portal, browser):
    person = newcomer()
    register(demo, browser, person)
    confirm(browser, demo_mailbox(demo), person)
    wait_until(lambda: portal.user(person), "the user to be pushed")


def test_an_account_deleted_during_its_push_leaves_no_record(demo, portal, browser, account):
    owned = f"(umbrellaOwner={demo.account_id(account)})"
    portal.is_down = True
    portal.service.pair(browser, account)
    portal.meanwhile = lambda: demo.cli.run("account", "delete", account.username, "--yes")
    portal.is_down = False
    wait_until(lambda: portal.user(account) and not demo.ldap.search(owned), "the deletion")
    # A later round of the queue begins only when this one has ended.
    later = demo.add_account()
    portal.service.pair(demo.browser(), later)
    wait_until(lambda: portal.user(later), "the next user to be pushed")
    assert not demo.ldap.search(owned)


def test_a_push_that_is_cancelled_and_asked_for_anew_while_it_runs_is_made(demo, portal, browser, account):
    def end_and_begin_again():
        demo.cli.run("service", "edit", portal.service.name, "--push-url", "")
        demo.cli.run("service", "edit", portal.service.name, "--push-url", portal.url + "/idrp")
        demo.ldap.replace(demo.account_dn(account), sn="Later")

    portal.is_down = True
    portal.service.pair(browser, account)
    portal.meanwhile = end_and_begin_again
    portal.is_down = False
    wait_until(lambda: (portal.user(account) or {}).get("userName") == "Later Sample", "the second push")


def test_a_push_that_another_node_has_taken_over_is_left_to_it(demo, portal, browser, account):
    query = f"(&(umbrellaKind=job)(umbrellaOwner={demo.account_id(account)}))"
    lease = "2999-01-01T00:00:00Z"

    def take_over():
        [(dn, entry)] = demo.ldap.search(query).items()
        job = json.loads(entry["umbrellaData"][0]) | {"due": lease, "is_wanted_again": False}
        demo.ldap.replace(dn, umbrellaData=json.dumps(job))

    portal.is_down = True
    portal.service.pair(browser, account)
    portal.meanwhile = take_over
    portal.is_down = False
    wait_until(lambda: portal.user(account), "the user to be pushed")
    # A later round of the queue begins only when this one has ended.
    later = demo.add_account()
    portal.service.pair(demo.browser(), later)
    wait_until(lambda: portal.user(later), "the next user to be pushed")
    assert [json.loads(entry["umbrellaData"][0])["due"] for entry in demo.ldap.search(query).values()] == [lease]


def test_a_conflict_is_listed_and_left_for_an_administrator(demo, portal, browser, account):
    service = portal.service
    portal.users["other"] = {"userEmail": account.mail}
    service.pair(browser, account)
    delivery = wait_until(lambda: (it := service.deliveries()[account.username])["refusal"] and it, "the refusal")
    assert "409" in delivery["refusal"]
    assert service.not_received() == [account.mail]
    del portal.users["other"]
    assert demo.cli.json("service", "push", service.name) == {"queued": 1}
    wait_until(lambda: not service.not_received(), "the user to be received")
    assert portal.created == [account.mail]


def test_users_arrive_once_after_an_outage_and_after_a_node_is_killed_mid_delivery(folder, clock):
    with run_demo(folder) as demo, Portal(demo) as portal:
        service, (first, second) = portal.service, (demo.add_account(), demo.add_account())
        portal.is_down = True
        service.pair(demo.browser(), first)
        wait_until(lambda: service.deliveries()[first.username]["waiting"]["problem"], "the reason to show")
        assert service.not_received() == [first.mail]
        portal.is_down = False
        wait_until(lambda: not service.not_received(), "the first user to be received")

        portal.hold = ("POST", "/portal/users")
        service.pair(demo.browser(), second)
        assert portal.holding.wait(30)
        os.kill(demo.info["nodes"][0]["pid"], signal.SIGKILL)
        assert list(service.deliveries()) == [second.username]
        clock.advance(minutes=2)
        with demo.second_server(clock=clock) as survivor:
            wait_until(lambda: not service.deliveries(), "the second user to be received")
            logs = demo.log() + survivor.log()
        assert portal.created == [first.mail, second.mail]
        assert "an attempt failed" in logs
        assert service.secret not in logs
