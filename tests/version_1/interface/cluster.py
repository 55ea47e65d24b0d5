"""A node joins with the invitation that version 1 gave, and is removed again."""

from support.system import free_port, scratch_folder
from version_1.clock import ClockedCli
from version_1.files import recorded
from version_1.installation import restored


def join_and_remove():
    """Returns the JSON output of each command. A restored node is in no cluster, so it founds one first."""
    port, first, second = free_port(), f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"
    # The joining command would not trust the sample TLS certificate.
    plain = {
        "base_url": f"http://localhost:{port}",
        "http": {"listen": f"127.0.0.1:{port}", "tls_certificate": None, "tls_key": None},
    }
    with restored() as installation, installation.serve(plain) as idp, scratch_folder() as folder:
        (folder / "invitation").write_text(recorded("facts")["invitation"])
        newcomer = ClockedCli(folder / "config.toml", installation.clock)
        join = folder / "invitation", "--address", second, "--via", f"http://127.0.0.1:{port}"
        return {
            "cluster invite": idp.cli.json("cluster", "invite", "--address", first),
            "cluster join": newcomer.json("cluster", "join", *join),
            "cluster status": idp.cli.json("cluster", "status"),
            "cluster remove": idp.cli.json("cluster", "remove", second),
        }
