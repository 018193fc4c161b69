"""The sample's people. A life is a generator that yields the moment of its next step."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import product
from random import Random

from supabill.local.actions import Action
from supabill.local.customer import Customer
from supabill.local.sample import words
from supabill.local.sample.town import PastStripe, Town, done
from supabill.runtime.bodies import Json
from supabill.runtime.database import rpc

Life = Iterator[datetime]

_TARGETS = ("creator",) * 7 + ("therapist", "therapist", "clinic", "company")


def cast(town: Town, people: int, days: int, taken: set[str]) -> list[Life]:
    """Those whose address is not yet taken. More of them arrive as time goes on."""
    names = Random(1).sample(list(product(words.FIRST_NAMES, words.LAST_NAMES)), people)
    lives: list[Life] = []
    for number, (first, last) in enumerate(names):
        email = f"{first}.{last}@sample.example"
        arrival = town.end - timedelta(days=days * (1 - (number / people) ** 0.75))
        if email not in taken:
            lives += Person(town, email, _TARGETS[number % len(_TARGETS)], arrival).lives()
    return lives


class Person:
    user: Customer

    def __init__(self, town: Town, email: str, target: str, arrival: datetime) -> None:
        self.town, self.email, self.target, self.arrival = town, email, target, arrival
        self.order: Json = {
            "plan_key": "pro" if target == "creator" else f"{target}_pro",
            "interval": "year" if town.chance(0.12) else "month",
        }

    def lives(self) -> list[Life]:
        return [self._as_customer(), self._as_member()]

    def _as_customer(self) -> Life:
        town = self.town
        yield self.arrival
        self.user = town.sign_up(self.email, self.target)
        if self.target in words.TENANTS:
            surname = self.email.partition("@")[0].partition(".")[2].title()
            name = town.dice.choice(words.TENANTS[self.target]).format(surname)
            tenant = done(self.user.rpc("create_tenant", name=name, target=self.target))
            self.order["tenant_id"] = tenant["id"]
        elif self.target == "creator" and town.chance(0.3):
            done(self.user.rpc("start_trial", plan_key="pro"))

        if town.end - town.now < timedelta(days=5):  # Someone for the admin to confirm.
            done(self.user.rpc("create_intent", **self.order))
            return
        buys = town.chance(0.52)
        yield town.later(0.1, 7)
        while buys:
            by_card = town.chance(0.7)
            yield from self._by_card(town.stripe) if town.stripe and by_card else self._by_pix()
            buys = town.chance(0.45)
            yield town.later(12, 40)

    def _by_card(self, stripe: PastStripe) -> Life:
        url = done(self.user.call("create-checkout", provider="stripe", **self.order))["url"]
        session = stripe.get("checkout.session", url.rpartition("/")[2])
        stripe.complete(session, "card")
        key = session["subscription"]
        while (subscription := stripe.get("subscription", key))["status"] != "canceled":
            stripe.send()
            item = subscription["items"]["data"][0]
            yield datetime.fromtimestamp(item["current_period_end"], UTC)
            if self.town.chance(0.8):
                stripe.act(Action.renewal, key)
            elif self.town.chance(0.5):
                stripe.act(Action.cancellation, key)
            else:
                stripe.act(Action.failure, key)
                stripe.send()
                yield self.town.later(1, 6)
                stripe.act(Action.recovery if self.town.chance(0.7) else Action.cancellation, key)
        stripe.send()

    def _by_pix(self) -> Life:
        while True:
            intent = done(self.user.rpc("create_intent", **self.order))
            yield self.town.later(0.02, 0.9)
            paid = rpc("activate_intent", intent_id=intent["id"], payment={"method": "pix"})
            yield datetime.fromisoformat(paid["current_period_end"]) - timedelta(days=1)
            if self.town.chance(0.2):
                return

    def _as_member(self) -> Life:
        town = self.town
        yield self.arrival + timedelta(minutes=10)
        while town.chance(0.92):
            if town.chance(0.4):
                self._upload()
            elif town.gallery:
                # The older an asset, the better known. One that is hidden by now is refused.
                asset_id = town.gallery[int(town.dice.random() ** 2 * len(town.gallery))]
                self.user.insert("asset_likes", asset_id=asset_id)
                if town.chance(0.35):
                    self.user.insert("asset_copies", asset_id=asset_id)
            yield town.later(1, 14)

    def _upload(self) -> None:
        title, code = self.town.dice.choice(words.ASSETS)
        flavour = self.town.dice.choice(words.FLAVOURS)
        stored = self.user.insert("assets", title=flavour.format(title), code=code)
        # The plan may refuse either step, as it would anyone's.
        if stored.is_success:
            asset_id = stored.json()[0]["id"]
            if self.user.call("publish-asset", asset_id=asset_id).is_success:
                self.town.gallery.append(asset_id)
                if len(self.town.gallery) % 25 == 1:
                    rpc("curate_asset", asset_id=asset_id, featured=True)
