"""An MDQ answer that we hold is renewed by a conditional request, which never makes it last longer than was signed."""

import pytest

from support.federation import run_federation, signed_entity
from support.scripted_sp import ScriptedSp


@pytest.fixture
def federation(other_keys):
    with run_federation(other_keys) as running:
        yield running


def statuses(federation):
    return [status for _, status in federation.requests]


def test_a_304_renews_an_answer_for_its_cache_duration_and_a_change_replaces_it(demo, federation, clock):
    sp = ScriptedSp(demo)
    xml = sp.metadata.replace(" entityID=", ' cacheDuration="PT10M" entityID=')
    federation.answer(sp.entity_id, signed_entity(xml, federation.keys))
    with demo.second_server(federation.settings("mdq_url"), clock=clock) as idp:
        for minutes, expected in ((0, [200]), (11, [200, 304]), (8, [200, 304]), (3, [200, 304, 304])):
            clock.advance(minutes=minutes)
            assert idp.serves(sp.entity_id)
            assert statuses(federation) == expected

        federation.answer(sp.entity_id, signed_entity(xml.replace(sp.name, "Renamed"), federation.keys, days=8))
        for status in (200, 304):
            clock.advance(minutes=11)
            assert "Renamed" in sp.at(idp).start(idp.browser()).text
            assert statuses(federation)[-1] == status
        assert "MDQ query failed" not in idp.log()


def test_no_304_keeps_an_answer_past_its_valid_until(demo, federation, clock):
    sp = ScriptedSp(demo)
    federation.answer(sp.entity_id, signed_entity(sp.metadata, federation.keys, days=1))
    with demo.second_server(federation.settings("mdq_url"), clock=clock) as idp:
        assert idp.serves(sp.entity_id)
        clock.advance(minutes=23 * 60 + 50)
        assert idp.serves(sp.entity_id)
        clock.advance(minutes=11)
        assert not idp.serves(sp.entity_id)
        assert statuses(federation) == [200, 304, 200]

        federation.answer(sp.entity_id, 304)
        clock.advance(minutes=2)
        assert not idp.serves(sp.entity_id)
        assert "status 304" in idp.cli.attempt("federation", "lookup", sp.entity_id).stdout


def test_the_tag_of_a_replayed_older_answer_is_not_taken_over(demo, federation, clock):
    sp = ScriptedSp(demo)
    newer, older = (signed_entity(sp.metadata, federation.keys, days=days) for days in (7, 3))
    with demo.second_server(federation.settings("mdq_url"), clock=clock) as idp:
        for answer in (newer, older, older, newer):
            federation.answer(sp.entity_id, answer)
            assert idp.serves(sp.entity_id)
            clock.advance(hours=2)
    assert statuses(federation) == [200, 200, 200, 304]
