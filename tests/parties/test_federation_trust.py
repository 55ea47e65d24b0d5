"""Real service providers that know only what the public page gives them: one URL and one certificate."""

import contextlib
import json

import pytest

from support.browser import Browser
from support.demo import run_demo
from support.published import certificate, snippet, trusted
from support.shibboleth import shibboleth_sp
from support.simplesamlphp import simplesamlphp_sp
from support.system import run, wait_until

PINNED = "umbrella-federation.pem"


def shibboleth_from_the_page(idp, way, files):
    provider = snippet(idp, f"shibboleth-{way}")
    for usual in ("/etc/shibboleth", "/var/cache/shibboleth"):
        provider = provider.replace(usual, "{folder}")
    return shibboleth_sp(idp, metadata_provider=provider, files=files)


def php_values(idp, name, folder):
    code = snippet(idp, name).replace("/var/lib/simplesamlphp", str(folder))
    return json.loads(run("php", "-r", f"echo json_encode([{code}]);"))


@contextlib.contextmanager
def simplesamlphp_from_the_page(idp, way, folder):
    with simplesamlphp_sp(idp, php_values(idp, "simplesamlphp-source", folder)) as sp:
        (sp.folder / "idp.xml").unlink()
        (sp.folder / PINNED).write_bytes(certificate(idp))
        config = json.loads((sp.folder / "config.json").read_text())
        config["metadata.sources"] = php_values(idp, f"simplesamlphp-{way}", folder)
        config["module.enable"] = {"cron": True, "metarefresh": True}
        (sp.folder / "config.json").write_text(json.dumps(config))
        if way == "aggregate":
            sets = f"<?php $config = ['sets' => [{snippet(idp, 'simplesamlphp-metarefresh')}]];"
            (sp.folder / "config-metarefresh.php").write_text(sets.replace("/var/lib/simplesamlphp", str(folder)))
            (sp.folder / "module_cron.php").write_text("<?php $config = ['allowed_tags' => ['hourly']];")
            cron = "require '/usr/share/simplesamlphp/lib/_autoload.php';"
            cron += r"(new \SimpleSAML\Module\cron\Cron())->runTag('hourly');"
            run("php", "-r", cron, env={"SIMPLESAMLPHP_CONFIG_DIR": str(sp.folder)})
        yield sp


@pytest.mark.parametrize("way", ["aggregate", "mdq"])
def test_shibboleth_signs_in_and_out(demo, browser, account, way):
    with shibboleth_from_the_page(demo, way, {PINNED: certificate(demo)}) as sp:
        demo.add_facility(sp)
        assert browser.get(sp.protected_url).proceed(account).deliver().text == "Protected page", sp.log()
        assert sp.attributes(browser)["uid"] == [account.username]
        page = browser.get(sp.handler("Logout"))
        assert "Logout completed successfully" in page.text, sp.log()
        assert browser.get(sp.protected_url).asks_password


@pytest.mark.parametrize("way", ["aggregate", "mdq"])
def test_shibboleth_with_another_certificate_trusts_nothing(demo, other_keys, browser, way):
    with shibboleth_from_the_page(demo, way, {PINNED: other_keys.cert_file.read_bytes()}) as sp:
        assert browser.get(sp.protected_url, follow=False).status == 500
        assert "Unable to locate metadata" in sp.log()


@pytest.mark.parametrize("way", ["aggregate", "mdq"])
def test_simplesamlphp_signs_in(demo, browser, account, folder, way):
    with simplesamlphp_from_the_page(demo, way, folder) as sp:
        demo.add_facility(sp)
        page = browser.get(sp.protected_url).proceed(account).deliver()
        assert page.url == sp.protected_url, sp.log()
        assert sp.attributes(browser)["uid"] == [account.username]


def test_the_page_s_settings_carry_shibboleth_through_a_change_of_key(folder):
    with run_demo(folder) as own:
        old = certificate(own)
        own.cli.run("keys", "publish", "federation")
        wait_until(lambda: own.get("/federation/next-certificate.pem").status == 200, "the next certificate", 5)
        new = snippet(own, "next-certificate").encode()
        trusted(own)
        prepared = shibboleth_from_the_page(own, "aggregate", {PINNED: old, "umbrella-federation-next.pem": new})
        own.cli.run("keys", "switch", "federation", "--force")
        wait_until(lambda: certificate(own) == new, "the switch", 5)
        trusted(own)
        with prepared as sp:
            assert Browser().get(sp.protected_url, follow=False).status == 302, sp.log()
