import re
from contextlib import nullcontext
from urllib.parse import urlencode

import pytest
from starlette.requests import Request

from diagnosis import InputError
from diagnosis.console.access import TOKEN_COOKIE, Access
from diagnosis.console.tries import TooManyTriesError

TOKEN = "a-token-for-this-test"
ENTRY = {"kind": "good", "subject": "F1"}


@pytest.mark.parametrize("address", ["0.0.0.0", "::", "", "192.0.2.1", "plant.example"])
def test_any_address_but_loopback_needs_a_token(address):
    with pytest.raises(InputError, match="DIAGNOSIS_TOKEN"):
        Access(address)


def test_a_proxy_name_needs_a_token_and_a_token_must_be_long():
    with pytest.raises(InputError, match="needs an access token"):
        Access(names=["plant.example"])
    with pytest.raises(InputError, match="at least 16"):
        Access(token="secret")
    assert TOKEN not in repr(Access(token=TOKEN))


def test_only_known_names_are_answered(serve, splitter):
    served = serve(*splitter)
    for host in ("localhost:1", "127.0.0.1", "[::1]:8000", "LOCALHOST"):
        assert served.ask("/api/health", Host=host).status == 200
    for host in ("other.example", "localhost.other.example", "127.0.0.1@other.example", ""):
        assert served.ask("/api/health", Host=host).status == 400


def test_another_site_cannot_post(serve, splitter):
    served = serve(*splitter)
    for origin in ("http://other.example", "null", "http://127.0.0.1:1", ""):
        assert served.ask("/entries", urlencode(ENTRY), Origin=origin).status == 403
    assert served.ask("/entries", urlencode(ENTRY), Sec_Fetch_Site="same-site").status == 403
    assert served.ask("/api/entries", ENTRY, Content_Type="text/plain").status == 415
    assert served.ask("/api/entries").json == []
    assert served.ask("/entries", urlencode(ENTRY), Origin=served.url[:-1]).status == 303


def test_with_a_token_nothing_is_shown_or_recorded_without_it(serve, splitter):
    served = serve(*splitter, access={"token": TOKEN, "names": ["plant.example"]})
    for path in ("/", "/planner", "/engineer", "/what-if", "/work-list.csv"):
        assert served.ask(path).headers["Location"] == "/sign-in"
    for wrong in ("", "Bearer ", "Bearer é", f"Basic {TOKEN}", f"Bearer {TOKEN}x"):
        assert served.ask("/api/health", Authorization=wrong).status == 401
    assert served.ask("/api/entries", ENTRY).status == 401
    assert served.ask("/entries", urlencode(ENTRY)).headers["Location"] == "/sign-in"
    refused = served.ask("/sign-in", "token=wrong")
    assert refused.status == 403 and "Splitter" not in refused.text

    bearer = {"Authorization": f"Bearer {TOKEN}"}
    assert served.ask("/api/entries", Host="plant.example", **bearer).json == []
    assert served.ask("/", Host="other.example", **bearer).status == 400
    cookie = served.ask("/sign-in", f"token={TOKEN}").headers["Set-Cookie"]
    assert "HttpOnly" in cookie and TOKEN not in cookie
    assert served.ask("/planner", Cookie=cookie.split(";")[0]).status == 200


def test_bad_or_large_requests_are_refused_and_leave_no_entry(serve, splitter):
    served = serve(*splitter)
    as_json = {"Content_Type": "application/json"}
    assert served.ask("/entries", "x" * 17_000).status == 413
    assert served.ask("/api/entries", iter([b" " * 17_000]), **as_json).status == 413  # chunked
    assert served.ask("/?" + "x" * 5000).status == 414
    for body in ("", "[]", "{", "[" * 9000, b"\xff"):
        assert served.ask("/api/entries", body, **as_json).status == 400
    for change, message in [
        ({"comment": "x" * 1001}, "longer than 1000"),
        ({"comment": "\ud800"}, "must be text"),
        ({"subject": ["F1"]}, "must be text"),
        ({"subject": "f1"}, "Did you mean F1?"),
        ({"kind": "blown"}, "no surface"),
        ({"kind": "fine"}, "The kind must be"),
        ({"when": "2020"}, "but no 'when'"),
        ({"time": "2020"}, "Cannot read '2020' as a time"),
        ({"time": "2020-13-45 10:00"}, "as a time"),
        ({"time": "2020-01-01 10:00"}, "over 400 days ago"),
        ({"time": "2199-01-01 10:00"}, "still to come"),
        ({"for": "1h"}, "only with the kind postponed"),
        ({"kind": "assigned"}, "its owner or its work order"),
        ({"kind": "note"}, "needs a comment"),
        ({"kind": "withdrawn", "withdraws": [7]}, "There is no entry"),
        ({"kind": "withdrawn", "subject": "F9"}, "There is no instrument"),
    ]:
        answer = served.ask("/api/entries", ENTRY | change)
        assert answer.status == 400 and message in answer.json["error"]
    assert served.ask("/entries", "kind=good&subject=F1&comment=%ff").status == 400
    assert served.ask("/api/entries").json == []


def test_every_answer_has_the_policy_and_nothing_else_is_served(serve, splitter):
    served = serve(*splitter)
    for path in ("/docs", "/openapi.json", "/static/../pages.py", "/static/"):
        assert served.ask(path).status == 404
    for path in ("/", "/api/health", "/docs"):
        assert "default-src 'none'" in served.ask(path).headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    ("access", "headers"),
    [
        ({"public_url": "https://plant.example/boiler-1/"}, {}),
        ({"public_url": "https://plant.example/boiler-1"}, {"Host": "127.0.0.1:8000"}),
        (
            {"names": ["plant.example"]},
            {"X_Forwarded_Prefix": "/boiler-1", "X_Forwarded_Proto": "https"},
        ),
    ],
)
@pytest.mark.parametrize("kept", ["", "/boiler-1"], ids=["path stripped", "path kept"])
def test_behind_an_https_proxy_under_a_sub_path(serve, splitter, access, headers, kept):
    served = serve(*splitter, access={"token": TOKEN} | access)

    def ask(path, body=None, **more):
        return served.ask(kept + path, body, **{"Host": "plant.example"} | headers | more)

    assert ask("/planner").headers["Location"] == "/boiler-1/sign-in"
    assert ask("/planner/?a=1").headers["Location"] == "/boiler-1/planner?a=1"
    answer = ask("/sign-in", f"token={TOKEN}")
    cookie, *rules = answer.headers["Set-Cookie"].split("; ")
    assert answer.headers["Location"] == "/boiler-1/" and {"Secure", "Path=/boiler-1"} <= {*rules}
    posted = ask("/entries", urlencode(ENTRY), Cookie=cookie, Origin="https://plant.example")
    assert posted.headers["Location"] == "/boiler-1/planner"
    for path in ("/", "/planner", "/engineer", "/shift", "/trends", "/train", "/no/such/page"):
        links = re.findall(r'(?:href|src|action)="(/[^"]*)', ask(path, Cookie=cookie).text)
        assert links and all(link.startswith("/boiler-1/") for link in links)


def test_the_cookie_is_secure_just_where_the_browser_uses_https(serve, splitter):
    served = serve(*splitter, access={"token": TOKEN})
    for scheme, secure in (("http", False), ("https", True)):
        origin = served.url[:-1].replace("http", scheme)
        cookie = served.ask("/sign-in", f"token={TOKEN}", Origin=origin).headers["Set-Cookie"]
        assert ("Secure" in cookie) == secure


def test_no_redirect_leaves_the_console(serve, splitter):
    served = serve(*splitter, access={"token": TOKEN})
    for prefix in ("//other.example", "https://other.example", "/a/../b", '/"x'):
        assert served.ask("/", X_Forwarded_Prefix=prefix).headers["Location"] == "/sign-in"
    assert served.ask("//other.example/").headers["Location"] == "/sign-in"


@pytest.mark.parametrize(
    "url", ["plant.example", "ftp://a", "https://a/b?c", "https://[", "https://"]
)
def test_a_public_url_must_be_the_address_of_a_page(url):
    with pytest.raises(InputError, match="such as https://"):
        Access(token=TOKEN, public_url=url)


def request_from(peer="127.0.0.1", **headers):
    named = [
        (name.lower().replace("_", "-").encode(), text.encode()) for name, text in headers.items()
    ]
    return Request({"type": "http", "headers": named, "client": (peer, 1), "server": ("", 1)})


def test_where_there_is_no_token_an_empty_one_opens_nothing():
    (access := Access()).accounts.add("Ana", "engineer", "long enough")
    assert access.visitor(request_from(Authorization="Bearer ")) is None
    assert access.visitor(request_from(Cookie=f"{TOKEN_COOKIE}={access.token_session}")) is None


@pytest.mark.parametrize(
    ("peer", "is_believed"), [("127.0.0.1", True), ("192.0.2.1", True), ("192.0.2.2", False)]
)
def test_only_a_known_proxy_may_say_who_its_client_is(peer, is_believed):
    access = Access(token=TOKEN, proxies=["192.0.2.1"])
    for n in range(20):
        guess = request_from(peer, X_Forwarded_For=f"made up {n}, 198.51.100.1")
        access.by_token(guess, f"guess {n}", name=None)
    with pytest.raises(TooManyTriesError):
        access.by_token(request_from(peer, X_Forwarded_For="198.51.100.1"), TOKEN, name=None)
    with nullcontext() if is_believed else pytest.raises(TooManyTriesError):
        assert access.by_token(request_from(peer, X_Forwarded_For="198.51.100.2"), TOKEN, name=None)


def test_a_proxy_is_given_by_its_address():
    with pytest.raises(InputError, match="--proxy takes an IP address"):
        Access(proxies=["plant.example"])
