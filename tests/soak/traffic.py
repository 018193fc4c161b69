"""Everything that calls the functions during the fault run, each in threads of its own."""

import json
import random
import threading
import time
from collections import Counter, defaultdict, deque

import httpx


class Traffic:
    def __init__(self, stack, servers, deliveries, seed):
        self.pending = deque(deliveries)
        self.total = len(deliveries)
        self.acknowledged = defaultdict(list)  # (provider, event id): the outcome of each 200
        self.answers = Counter()  # (what, HTTP status)
        self.most_assets = 0
        self.published = set()
        self.stopping = threading.Event()
        self._stack = stack
        self._servers = servers
        self._random = random.Random(seed)
        self._http = httpx.Client(timeout=30, verify=False, trust_env=False)

    @property
    def done(self):
        return sum(map(len, list(self.acknowledged.values()))) / self.total

    def send_webhooks(self):
        """As a gateway does: whatever is not answered 2xx is sent again later."""
        while not self.stopping.is_set():
            try:
                provider, event = delivery = self.pending.popleft()
            except IndexError:
                time.sleep(0.05)
                continue
            raw = json.dumps(event).encode()
            headers = self._stack.simulators[provider].credentials(raw)
            if answer := self.call(f"{provider}_webhook", content=raw, headers=headers):
                self.acknowledged[provider, event["id"]].append(answer.json()["outcome"])
            else:
                self.pending.insert(min(200, len(self.pending) // 2), delivery)
                time.sleep(0.1)

    def run_job(self, name, every):
        while not self.stopping.wait(every):
            self.call(name, headers={"X-Job-Secret": self._stack.env["JOB_SECRET"]})

    def publish(self, user_ids):
        """Several of these threads fight over the same few users' last slots."""
        assets = f"{self._stack.postgrest.url}/assets"
        while not self.stopping.wait(0.03):
            user_id = self._random.choice(user_ids)
            claims = {"sub": user_id, "role": "authenticated", "aud": "authenticated"}
            token = self._stack.keys.sign(claims | {"iss": self._stack.env["SUPABASE_JWT_ISSUER"]})
            headers = {"Authorization": f"Bearer {token}"}
            self._request("upload", "POST", assets, json={"title": "Hello"}, headers=headers)
            own = self._request("list", "GET", f"{assets}?user_id=eq.{user_id}", headers=headers)
            if not (own and (ids := [asset["id"] for asset in own.json()])):
                continue
            self.most_assets = max(self.most_assets, len(ids))
            if self.call("publish_asset", json={"asset_id": ids[0]}, headers=headers):
                self.published.add(user_id)
            if self._random.random() < 0.5:
                self._request("delete", "DELETE", f"{assets}?id=eq.{ids[-1]}", headers=headers)

    def call(self, target, **options):
        """The answer, if it is a success."""
        server = self._random.choice(self._servers[target])
        return self._request(target, "POST", server.url, **options)

    def _request(self, what, method, url, **options):
        try:
            answer = self._http.request(method, url, **options)
        except httpx.TransportError:
            self.answers[what, None] += 1
            return None
        self.answers[what, answer.status_code] += 1
        return answer if answer.is_success else None
