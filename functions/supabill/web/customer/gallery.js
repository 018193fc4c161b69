// <supabill-gallery>: what has been published, featured first. Anyone may look.

import { openDialog } from "../core/dialog.js";
import { h } from "../core/dom.js";
import { Element } from "../core/element.js";
import { Pages } from "../core/paged.js";
import { badge, empty } from "../core/widgets.js";

const PREVIEW_CHARACTERS = 400;
const ALREADY_COUNTED = "23505";

export const showCode = (element, { title, code }) =>
  openDialog(element, { title, body: h("pre", { tabindex: 0 }, code) });

export class Gallery extends Element {
  #pages = new Pages(this, 12);

  load() {
    return this.#pages.read("v_public_assets", { order: "is_featured.desc,published_at.desc,id" });
  }

  view(assets) {
    if (!assets.length) return empty(this.locale.t("gallery.empty"));
    return [
      h(
        "div.tiles",
        assets.map((asset) => this.#tile(asset)),
      ),
      this.#pages.buttons(),
    ];
  }

  #tile(asset) {
    const { t, date, number } = this.locale;
    const like = this.button(
      `${asset.liked_by_me ? "♥" : "♡"} ${number(asset.likes)}`,
      () => this.#like(asset),
      "quiet",
    );
    like.setAttribute("aria-pressed", asset.liked_by_me);
    like.setAttribute("aria-label", t("gallery.likes", { count: asset.likes }));
    return h(
      "article.card.stack",
      h(
        "div",
        h(
          "header.spread",
          h("h3", asset.title),
          asset.is_featured && badge("info", t("asset.featured")),
        ),
        h(
          "p.muted",
          `${date(asset.published_at)} · ${t("gallery.copies", { count: asset.copies })}`,
        ),
      ),
      h("pre.preview", asset.code.slice(0, PREVIEW_CHARACTERS)),
      h(
        "div.spread",
        like,
        h(
          "div.actions",
          this.button(t("view"), () => showCode(this, asset), "quiet"),
          this.button(t(this.copied === asset.id ? "gallery.copied" : "gallery.copy"), () =>
            this.#copy(asset),
          ),
        ),
      ),
    );
  }

  async #like({ id, liked_by_me }) {
    const { me } = this.account;
    if (!me) return this.emit("supabill-sign-in", {});
    if (liked_by_me)
      await this.api.remove("asset_likes", { asset_id: `eq.${id}`, user_id: `eq.${me.user_id}` });
    else await this.#count("asset_likes", id);
    await this.draw();
  }

  async #copy({ id, code }) {
    await navigator.clipboard.writeText(code);
    if (this.account.me) await this.#count("asset_copies", id);
    await this.set({ copied: id });
  }

  async #count(table, asset_id) {
    try {
      await this.api.insert(table, { asset_id });
    } catch (error) {
      if (error.code !== ALREADY_COUNTED) throw error;
    }
  }
}
