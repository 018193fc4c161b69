// <supabill-admin-curation>: featuring assets, and taking them down.

import { openDialog } from "../core/dialog.js";
import { h } from "../core/dom.js";
import { Pages } from "../core/paged.js";
import { badge, card, list, row } from "../core/widgets.js";
import { showCode } from "../customer/gallery.js";
import { AdminElement } from "./admin-element.js";

export class Curation extends AdminElement {
  #pages = new Pages(this);

  read() {
    return this.#pages.read("v_admin_assets", { order: "published_at.desc,id" }, "title");
  }

  view(assets) {
    const { t } = this.locale;
    return card(
      t("desk.curation"),
      this.#pages.search(t("curation.search")),
      list(
        assets.map((asset) => this.#row(asset)),
        t("gallery.empty"),
      ),
      this.#pages.buttons(),
    );
  }

  #row(asset) {
    const { t, date } = this.locale;
    const curate = (key, change) =>
      this.button(t(key), async () => {
        await this.api.rpc("curate_asset", { asset_id: asset.id, ...change });
        await this.draw();
      });
    const view = this.button(t("view"), () => showCode(this, asset), "quiet");
    const controls = asset.is_taken_down
      ? [badge("bad", t("asset.taken_down")), view, curate("curation.allow", { taken_down: false })]
      : [
          asset.is_featured && badge("info", t("asset.featured")),
          view,
          curate(asset.is_featured ? "curation.unfeature" : "curation.feature", {
            featured: !asset.is_featured,
          }),
          this.button(t("curation.take_down"), () => this.#askToTakeDown(asset), "quiet"),
        ];
    return row(asset.title, [asset.owner_name, date(asset.published_at)], controls);
  }

  #askToTakeDown({ id, title }) {
    const { t } = this.locale;
    openDialog(this, {
      title: t("curation.take_down"),
      body: h("p", t("curation.take_down_text", { title })),
      confirm: t("curation.take_down"),
      kind: "danger",
      submit: () => this.api.rpc("curate_asset", { asset_id: id, taken_down: true }),
    });
  }
}
