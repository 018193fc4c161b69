// A list that is read a page at a time, as the Data API stops at 1000 rows.

import { h } from "./dom.js";
import { searchForm } from "./widgets.js";

export class Pages {
  #element;
  #size;
  #more = false;
  #page = 0;
  text = "";

  constructor(element, size = 20) {
    this.#element = element;
    this.#size = size;
  }

  /** Any text that was searched for must be in the column `searched`. */
  async read(view, query, searched) {
    // After ***= PostgreSQL takes the rest as plain text, so no character is a wildcard.
    const filter = this.text && { [searched]: `imatch.***=${this.text}` };
    const range = { offset: this.#page * this.#size, limit: this.#size + 1 };
    const rows = await this.#element.api.rows(view, { ...query, ...filter, ...range });
    if (!rows.length && this.#page) {
      // The last row of the last page has gone.
      this.#page -= 1;
      return this.read(view, query, searched);
    }
    this.#more = rows.length > this.#size;
    return rows.slice(0, this.#size);
  }

  search(label) {
    return searchForm(label, this.text, ({ text }) => {
      this.text = text.trim();
      this.#page = 0;
      this.#element.draw();
    });
  }

  buttons() {
    const turn = (key, step) =>
      this.#element.button(this.#element.locale.t(key), async () => {
        this.#page += step;
        await this.#element.draw();
        this.#element.scrollIntoView();
      });
    const buttons = [this.#page > 0 && turn("previous", -1), this.#more && turn("next", 1)];
    return buttons.some(Boolean) && h("div.actions.end", buttons);
  }
}
