// The fastest peer, behind the least server that can feed it.
import http from "node:http";
import https from "node:https";
import { createRequire } from "node:module";

// Its ES module build cannot find its own migrations.
const { StripeSync, runMigrations } = createRequire(import.meta.url)("@supabase/stripe-sync-engine");

https.request = () => {
  throw new Error("the benchmark must not call Stripe");
};

const { DATABASE_URL, STRIPE_WEBHOOK_SECRET, PORT } = process.env;
await runMigrations({ databaseUrl: DATABASE_URL, schema: "stripe", logger: console });
const sync = new StripeSync({
  poolConfig: { connectionString: DATABASE_URL, max: 8 },
  stripeSecretKey: "sk_test_unused",
  stripeWebhookSecret: STRIPE_WEBHOOK_SECRET,
});

http
  .createServer((request, response) => {
    const chunks = [];
    request.on("data", (chunk) => chunks.push(chunk));
    request.on("end", () =>
      sync.processWebhook(Buffer.concat(chunks), request.headers["stripe-signature"]).then(
        () => response.end('{"outcome": "applied"}'),
        (error) => {
          response.statusCode = 500;
          response.end(error.message);
        },
      ),
    );
  })
  .listen(PORT, "127.0.0.1");
