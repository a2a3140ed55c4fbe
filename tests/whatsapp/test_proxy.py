from apps.whatsapp.graph.transport import proxy_for


def test_only_https_calls_that_are_not_exempt_use_the_proxy(monkeypatch):
    monkeypatch.setenv("https_proxy", "http://127.0.0.1:3128")
    monkeypatch.setenv("no_proxy", "exempt.example")

    assert proxy_for("https://graph.example") == "http://127.0.0.1:3128"
    assert proxy_for("https://exempt.example") is None
    assert proxy_for("http://graph.example") is None
