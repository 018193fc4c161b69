// <supabill-intents>: purchases that wait for a Pix or a transfer, with the team's instructions.

import { h } from "../core/dom.js";
import { Element } from "../core/element.js";
import { card, facts, statusBadge } from "../core/widgets.js";

export class Intents extends Element {
  #known = Infinity;

  placeholder() {}

  failure() {}

  view() {
    const { intents } = this.account.data;
    // The button that made a new one may be a screen further down.
    if (intents.length > this.#known)
      requestAnimationFrame(() => this.scrollIntoView({ block: "center" }));
    this.#known = intents.length;
    return this.account.intents.map((intent) => this.#card(intent));
  }

  #card(intent) {
    const { t, plan, label, money } = this.locale;
    const withdraw = async () => {
      await this.api.rpc("cancel_intent", { intent_id: intent.id });
      await this.account.refresh();
    };
    return card(
      t("intent.title"),
      statusBadge(this.locale, intent.status, "intent"),
      facts([
        [t("intent.amount"), money(intent)],
        [t("intent.plan"), `${plan(intent).name} · ${label("interval", intent.interval)}`],
        [t("intent.code"), h("code", intent.code)],
      ]),
      intent.status === "new" && [
        h("p.instructions", this.provider.instructions),
        h(
          "div.spread",
          h("p.muted", t("intent.next")),
          this.button(t("intent.withdraw"), withdraw),
        ),
      ],
    );
  }
}
