from tests.upgrade.comparing import differences


def test_an_answer_may_gain_fields_and_nothing_else():
    old = {"/contacts": {"results": [{"name": "Asha", "labels": ["vip"], "town": "Pune"}]}}
    new = {"/contacts": {"results": [{"name": "", "labels": [], "added": 1}]}}

    assert list(differences(old, new)) == [
        "/contacts.results[0].name: 'Asha' became ''",
        "/contacts.results[0].labels: ['vip'] became []",
        "/contacts.results[0].town is gone",
    ]
