"""A ledger with its console, and people who use it over plain HTTP."""

import html
import re
from contextlib import ExitStack, closing
from datetime import timedelta
from urllib.error import HTTPError
from urllib.parse import urlencode, urljoin
from urllib.request import HTTPCookieProcessor, HTTPSHandler, ProxyHandler, Request, build_opener

from indexledger import Ledger
from indexledger.console.serving import access_through, running
from indexledger.engine.context import Context
from indexledger.server.serving import in_background
from indexledger.settings import Settings
from indexledger_ledger import tokens
from tests.projections.official.operating import Desk
from tests.support import DAYS, free_port

SPLIT = f"ex_date,security,action,held,new\n{DAYS[2]},A,split,1,2\n"
HOSTILE = """<img src=x onerror="alert(1)"></textarea><script>alert(2)</script>&amp;'"""


class Office:
    def __init__(self, stack, ledger, db, clock):
        self.stack, self.ledger, self.db, self.clock = stack, ledger, db, clock
        self.desk, self.address = Desk(ledger, clock), f"127.0.0.1:{free_port()}"
        self.server, self.link = stack.enter_context(ExitStack()), None

    def on_database(self):
        """The secret link."""
        return self.stack.enter_context(running(self.ledger))

    def owner(self):
        person = Person(link := self.on_database())
        person.get(link)
        return person

    def token(self, *roles, name="ann", indices=(), published_only=False):
        now = self.clock()
        limits = list(indices), published_only, now, now + timedelta(days=99)
        with closing(Context(str(self.db))) as context:
            token = tokens.Token(tokens.new_id(), name, list(roles), *limits)
            return tokens.add(context.store.database, token)

    def start_server(self):
        context = Context(str(self.db), self.clock, Settings(four_eyes=True))
        self.server.enter_context(closing(context))
        self.server.enter_context(in_background(context, self.address))

    def through_server(self, **options):
        """The link. Make a token first, or the server asks for none."""
        if not self.link:
            self.start_server()
            access = self.stack.enter_context(access_through(self.connect))
            self.link = self.stack.enter_context(running(access, **options))
        return self.link

    def connect(self, token):
        return Ledger(server=self.address, token=token, retry_s=0)

    def person(self, *roles, **limits):
        token = self.token(*roles, **limits)
        person = Person(self.through_server())
        assert person.post("/sign-in", {"token": token}).status == 200
        return person


class Page:
    def __init__(self, response):
        self.status, self.url, self.headers = response.status, response.url, response.headers
        self.body = response.read()
        self.html = self.body.decode(errors="replace")
        self.text = plain(self.html)

    def section(self, id):
        return plain(re.search(rf'id="{id}".*?>(.*?)</section>', self.html, re.DOTALL)[1])

    @property
    def links(self):
        return [html.unescape(link) for link in re.findall(r'<a [^>]*?href="(/[^"]*)', self.html)]

    @property
    def form(self):
        """The hidden fields of the last form that changes something."""
        form = re.findall(r'<form method="post".*?</form>', self.html, re.DOTALL)[-1]
        fields = re.findall(r'type="hidden" name="(.*?)" value="(.*?)"', form)
        return {name: html.unescape(value) for name, value in fields}


def plain(markup):
    markup = re.sub(r"</?(?:a|bdi|code|strong)\b[^>]*>", "", markup)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


class Person:
    def __init__(self, link, tls=None):
        self.link = link
        handlers = ProxyHandler({}), HTTPCookieProcessor(), HTTPSHandler(context=tls)
        self._opener = build_opener(*handlers)

    def get(self, path, data=None, **headers):
        request = Request(urljoin(self.link, path), data, headers)
        try:
            response = self._opener.open(request, timeout=60)
        except HTTPError as error:
            response = error
        with response:
            return Page(response)

    def post(self, path, fields, **headers):
        return self.get(path, urlencode(fields).encode(), **headers)

    def send(self, page, **fields):
        return self.post(page.url, page.form | fields)

    def upload(self, *files):
        """Each is a name and its text."""
        parts = [('name="form_token"', self.get("/import").form["form_token"])]
        parts += ((f'name="files"; filename="{name}"', text) for name, text in files)
        body = "".join(
            f"--edge\r\nContent-Disposition: form-data; {about}\r\n\r\n{text}\r\n"
            for about, text in parts
        )
        kind = {"Content-Type": "multipart/form-data; boundary=edge"}
        return self.get("/import", f"{body}--edge--\r\n".encode(), **kind)
