// <supabill-admin-health>: what needs an operator, each with its fix.

import { h } from "../core/dom.js";
import { Pages } from "../core/paged.js";
import { card, notice } from "../core/widgets.js";
import { AdminElement } from "./admin-element.js";

export class Health extends AdminElement {
  #pages = new Pages(this);

  read() {
    return this.#pages.read("v_admin_health", { order: "problem,owner_id,reference" });
  }

  view(problems) {
    const { t } = this.locale;
    const rows = problems.map((problem) => this.#row(problem));
    const content = rows.length ? h("ul.rows", rows) : notice("good", t("health.empty"));
    return card(t("desk.health"), null, content, this.#pages.buttons());
  }

  #row(problem) {
    const { t, label } = this.locale;
    const about = [this.nameOf(problem), problem.reference].filter(Boolean).join(" · ");
    const id = problem.subscription_id ?? problem.owner_id;
    const open = () => this.emit("supabill-open-subscription", { search: id });
    return h(
      "li.row",
      h(
        "div",
        h("strong", label("problem", problem.problem)),
        h("p.muted", about),
        h("p", { lang: "en" }, problem.fix),
      ),
      id && this.button(t("health.open"), open),
    );
  }
}
