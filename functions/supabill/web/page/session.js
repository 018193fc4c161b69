// Signing in to Supabase Auth by e-mail and password, for the stand-alone page.

import { send } from "../core/api.js";

const RENEW_SECONDS_EARLY = 60;

export class Session extends EventTarget {
  #config;
  #key;
  #renewal;

  constructor(config) {
    super();
    this.#config = config;
    this.#key = `supabill.session ${config.url}`;
    // Another tab signed in or out.
    addEventListener(
      "storage",
      ({ key }) => key === this.#key && this.dispatchEvent(new Event("change")),
    );
  }

  get current() {
    return JSON.parse(localStorage.getItem(this.#key));
  }

  async signIn({ email, password }) {
    this.#keep(await this.#post("token?grant_type=password", { email, password }));
  }

  /** Returns false if the project wants the address confirmed first. */
  async signUp({ email, password, target }) {
    const answer = await this.#post("signup", { email, password, data: { target } });
    if (answer.access_token) this.#keep(answer);
    return Boolean(answer.access_token);
  }

  signOut() {
    const bearer = { Authorization: `Bearer ${this.current?.access_token}` };
    this.#keep(null);
    // Being offline must not keep anyone signed in.
    this.#post("logout?scope=local", {}, bearer).catch(() => {});
  }

  token = async () => {
    if (this.current?.expires_at - RENEW_SECONDS_EARLY < Date.now() / 1000) {
      // A refresh token works once, so requests that come together share one renewal.
      await (this.#renewal ??= this.#renew().finally(() => (this.#renewal = null)));
    }
    return this.current?.access_token;
  };

  async #renew() {
    const { refresh_token } = this.current;
    try {
      this.#keep(await this.#post("token?grant_type=refresh_token", { refresh_token }));
    } catch (error) {
      if (["offline", "unavailable", "unexpected_failure"].includes(error.code)) throw error;
      this.#keep(null);
    }
  }

  #post(path, body, headers) {
    const { url, anonKey } = this.#config;
    return send(
      "POST",
      `${url.replace(/\/+$/, "")}/auth/v1/${path}`,
      { apikey: anonKey, ...headers },
      body,
    );
  }

  #keep(session) {
    localStorage.setItem(this.#key, JSON.stringify(session));
    this.dispatchEvent(new Event("change"));
  }
}
