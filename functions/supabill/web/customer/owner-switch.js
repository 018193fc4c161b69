// <supabill-owner-switch>: whose billing is on show, the user's own or a tenant's.

import { openDialog } from "../core/dialog.js";
import { h } from "../core/dom.js";
import { Element } from "../core/element.js";
import { field, select } from "../core/widgets.js";
import { targetsOf } from "./pricing.js";

export class OwnerSwitch extends Element {
  placeholder() {}

  view() {
    const { me, data, tenantId } = this.account;
    const { t } = this.locale;
    const targets = targetsOf(data.pricing, ["tenant"]);
    if (!me || !(targets.length || data.tenants.length)) return null;
    const owners = [["", t("owner.self")], ...data.tenants.map((row) => [row.tenant_id, row.name])];
    const onchange = ({ target }) => this.account.choose(target.value || null);
    return h(
      "div.spread",
      h(
        "label.inline",
        h("span.muted", t("owner.label")),
        select({ onchange }, owners, tenantId ?? ""),
      ),
      targets.length > 0 && this.button(t("owner.new"), () => this.#askForTenant(targets)),
    );
  }

  #askForTenant(targets) {
    const { t, label } = this.locale;
    openDialog(this, {
      title: t("owner.new"),
      body: [
        field(
          t("owner.name"),
          h("input", { name: "name", required: true, maxlength: 200, pattern: ".*\\S.*" }),
        ),
        field(
          t("owner.kind"),
          select(
            { name: "target" },
            targets.map((key) => [key, label("target", key)]),
          ),
        ),
      ],
      confirm: t("owner.create"),
      submit: async (values) =>
        this.account.choose((await this.api.rpc("create_tenant", values)).id),
    });
  }
}
