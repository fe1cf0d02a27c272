import html
import re
from dataclasses import dataclass
from datetime import timedelta

import aiohttp

from tests.drills.exercises.support import ISSUED, scenario
from tests.rig import ROUTES, TOKEN, until
from tests.samples import alert

VOICE = {
    "more": '[channels.voice]\nadapter = "manual"\n',
    "routes": ROUTES.replace('"mail",', '"mail", "voice",'),
    "contacts": "name,email,phone\nPoint,point@example.org,One\nGuard,guard@example.org,Two\n",
}


@dataclass
class Answer:
    status: int
    text: str
    headers: object
    path: str

    @property
    def words(self):
        main = self.text.partition("<main>")[2].partition("</main>")[0]
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", main)).split())


class Visitor:
    """A browser without JavaScript."""

    def __init__(self, rig):
        self.url, self.csrf = rig.admin, ""
        jar = aiohttp.CookieJar(unsafe=True)
        self.http = aiohttp.ClientSession(
            cookie_jar=jar, connector=rig.http.connector, connector_owner=False
        )

    async def request(self, method, path, headers=None, **options):
        usual = {"Accept": "text/html", "Origin": self.url} | (headers or {})
        given = {name: value for name, value in usual.items() if value}
        async with self.http.request(method, self.url + path, headers=given, **options) as r:
            answer = Answer(r.status, await r.text(), r.headers, r.url.path)
        if found := re.search(r'name="csrf" value="(\w+)"', answer.text):
            self.csrf = found[1]
        return answer

    async def get(self, path="/console", **headers):
        return await self.request("GET", path, headers)

    async def post(self, path, headers=None, follow=True, **form):
        data = {"csrf": self.csrf} | form
        return await self.request("POST", path, headers, data=data, allow_redirects=follow)

    async def act(self, action, **form):
        return await self.post(f"/console/actions/{action}", **form)

    async def log_in(self, name="Day desk", password=TOKEN, **options):
        await self.get()
        return await self.post("/console/login", name=name, password=password, **options)

    async def sees(self, words):
        return words in (await self.get()).words


async def log_in(page, rig, path="/console", name="Day desk", password=TOKEN):
    await page.goto(rig.admin + path)
    await page.get_by_label("Your name").fill(name)
    await page.get_by_label("Password").fill(password)
    await page.get_by_role("button", name="Log in").click()
    await page.get_by_role("button", name="Log out").wait_for()


async def play_an_exercise(rig, **options):
    """Start the gateway, and play eleven messages whose roll calls nobody makes."""
    rig.configure(**VOICE | options)
    await rig.start()
    texts = {n: alert(issued=ISSUED + timedelta(minutes=n)) for n in range(11)}
    timeline = [{"minutes": minutes, "text": text} for minutes, text in texts.items()]
    played = scenario(lists=["focal"], opening=[], timeline=timeline, report_minutes=600)
    await rig.act("start-exercise", scenario=played, speed=1000)
    await until(lambda: len({e.product for e in rig.deliveries(channel="voice")}) == 11)
    await rig.settled()
