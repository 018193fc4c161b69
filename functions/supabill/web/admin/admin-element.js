// The base of the admin's elements. The database is what keeps others out; this tells them so.

import { ApiError } from "../core/api.js";
import { Element } from "../core/element.js";
import { notice } from "../core/widgets.js";

/** A subclass writes read() in place of load(). */
export class AdminElement extends Element {
  load() {
    if (!this.account.me?.is_admin) throw new ApiError("admins_only");
    return this.read?.();
  }

  failure(error) {
    return error.code === "admins_only"
      ? notice("warn", this.locale.explain(error))
      : super.failure(error);
  }

  nameOf(row) {
    return row.owner_name ?? row.owner_id;
  }
}
