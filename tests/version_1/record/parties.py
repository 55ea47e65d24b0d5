"""Records the facilities and services."""

from support.file_server import file_server
from support.names import ATTRIBUTES, URI_FORMAT
from support.system import wait_until
from version_1 import samples


def add_facilities(recording):
    idp = recording.idp
    options = {
        "photon": [
            *("--contact-name", "Sample Contact", "--contact-mail", "contact@example.org"),
            *("--landing-url", "https://photon.example.org/welcome"),
            *("--proposal-url", "https://photon.example.org/proposals"),
            *("--update-url", recording.stand_ins.receiver.url),
        ],
        "neutron": ["--release", "identifiers"],
        "legacy": ["--legacy"],
        "guarded": ["--require-mfa", "on"],
    }
    for name, more in options.items():
        idp.add_facility(recording.facility(name), "--encryption", "off", *more)
    with file_server(recording.facility("fetched").metadata) as server:
        strict = "--admit", "verified-here", "--verified-within", "365d", "--encryption", "cbc"
        idp.cli.run("facility", "add", server.url, "--name", "Sample Renamed Source", *strict)
        recording.facts["metadata_url"] = server.url


def add_facility_with_two_services(recording):
    """A request chooses by index between its two lists of attributes."""
    lists = "".join(
        f'<md:AttributeConsumingService index="{index}"><md:ServiceName xml:lang="en">Sample</md:ServiceName>'
        f'<md:RequestedAttribute Name="{ATTRIBUTES[name]}" NameFormat="{URI_FORMAT}"/></md:AttributeConsumingService>'
        for index, name in enumerate(["displayName", "mail"])
    )
    sp = recording.facility("indexed")
    sp.metadata = sp.metadata.replace("</md:SPSSODescriptor>", lists + "</md:SPSSODescriptor>")
    recording.idp.add_facility(sp, "--encryption", "off", "--release", "requested")


def add_services(recording):
    options = {
        "archive": ["--privacy-url", "https://archive.example.org/privacy"],
        "portal": ["--first-party", "--push-url", recording.stand_ins.portal.url],
    }
    for name, more in options.items():
        usual = "--title", f"Sample {name.capitalize()}", "--token-url", f"https://{name}.example.org/token"
        added = recording.cli.json("service", "add", name, *usual, "--allow", "127.0.0.0/8", *more)
        recording.facts["secrets"][name] = added["secret"]
    wait_until(lambda: "Sample Portal" in recording.idp.get("/terms").text, "the terms to name the service")


def add_dataverse(recording):
    recording.cli.run(
        *("dataverse", "add", "repository", "--url", recording.stand_ins.dataverse.url, "--skip-doi-resolver"),
        *("--api-token-file", recording.file("api-token", samples.API_TOKEN)),
        *("--unblock-key-file", recording.file("unblock-key", samples.UNBLOCK_KEY)),
    )
    recording.cli.run("group", "add", f"Sample-doi:{samples.DOI}")
