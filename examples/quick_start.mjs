// Sends a template, then reads the balance. Needs Node 18 or later and FRANKER_API_KEY.
import { randomUUID } from "node:crypto";

const api = `${process.env.FRANKER_URL ?? "http://127.0.0.1:8000"}/api/v1`;
const headers = { Authorization: `Bearer ${process.env.FRANKER_API_KEY}` };

const template = {
  name: "offer",
  language: { code: "en" },
  components: [{ type: "body", parameters: [{ type: "text", text: "Asha" }] }],
};
const response = await fetch(`${api}/messages`, {
  method: "POST",
  // Use the same key when you retry, and the message is sent once.
  headers: { ...headers, "Content-Type": "application/json", "Idempotency-Key": randomUUID() },
  body: JSON.stringify({ to: "+919876500001", type: "template", template }),
});
const message = await response.json();
if (!response.ok) throw new Error(message.error.message);
console.log(message.id, message.status);

const balance = await (await fetch(`${api}/balance`, { headers })).json();
console.log(balance.available, balance.currency);
