from tests.soak.run import soak


def test_every_promise_holds_through_kills_and_lost_replies():
    done, broken = soak(owners=48, rounds=1, seed=1)

    assert broken == dict.fromkeys(broken, 0)
    assert (
        done["deliveries refused or cut off, and retried"] and done["replies lost after the commit"]
    )


def test_the_run_notices_when_the_duplicate_check_is_taken_out():
    _, broken = soak(owners=4, rounds=0, seed=1, sabotage="duplicates")

    assert broken["events taken as new twice"]
