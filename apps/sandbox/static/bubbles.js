// Draws messages. Everything is built as nodes, never as HTML, so users' text stays text.

export function el(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat().filter(Boolean));
  return node;
}

export const clock = (seconds) =>
  new Date(seconds * 1000).toLocaleTimeString([], { hour: "numeric", minute: "2-digit" });

// Only messages sent through Graph have a category, and only they can fail to arrive.
export const arrived = (message) =>
  !message.category ||
  message.statuses.some((status) => ["delivered", "read", "played"].includes(status));

const STYLE_TAGS = { "*": "strong", _: "em", "~": "s", "`": "code" };
const STYLED = /(?<![\p{L}\p{N}])([*_~`])(\S(?:[^\n]*?\S)??)\1(?![\p{L}\p{N}])/gu;

function styled(text) {
  const nodes = [];
  let position = 0;
  for (const match of text.matchAll(STYLED)) {
    nodes.push(text.slice(position, match.index), el(STYLE_TAGS[match[1]], {}, styled(match[2])));
    position = match.index + match[0].length;
  }
  return [...nodes, text.slice(position)];
}

const paragraph = (text, className = "") =>
  text && el("p", { className, dir: "auto" }, styled(String(text)));

const card = (title, detail) =>
  el("div", { className: "card" }, el("strong", {}, title), el("span", {}, detail));

function link(url, className, ...children) {
  const target = /^(https?:\/\/|\/_phone\/)/i.test(url) ? { href: url } : {};
  return el("a", { ...target, className, target: "_blank", rel: "noreferrer" }, ...children);
}

function attachment(type, content) {
  if (type === "location") {
    const position = `${content.latitude}, ${content.longitude}`;
    return card(content.name || "Location", content.address || position);
  }
  // A linked file is on somebody's server, and the sandbox stays offline.
  if (!content.id) return link(content.link, "", card(`Linked ${type}`, content.link));
  const src = `/_phone/media/${encodeURIComponent(content.id)}`;
  if (type === "image" || type === "sticker") return el("img", { src, alt: type, className: type });
  if (type === "video" || type === "audio") return el(type, { src, controls: true });
  const download = link(src, "", card(content.filename || "Document", "Download"));
  return Object.assign(download, { download: content.filename || "document" });
}

function header(part) {
  if (!part) return null;
  const type = part.type.toLowerCase();
  return type === "text" ? paragraph(part.text, "heading") : attachment(type, part[type]);
}

const action = (onclick, ...label) => el("button", { className: "action", onclick }, ...label);

function templateButton(button, phone) {
  if (button.code) return action(() => phone.copy(button.code), button.text);
  if (button.url) return link(button.url, "action", button.text);
  if (!button.payload) return el("span", { className: "action" }, button.text);
  const content = { payload: button.payload, text: button.text };
  return action(() => phone.reply("button", content), button.text);
}

function interactiveActions({ type, action: spec }, phone) {
  const choose = (kind, choice) => () => phone.reply("interactive", { type: kind, [kind]: choice });
  const row = (choice) =>
    action(choose("list_reply", choice), choice.title, el("small", {}, choice.description));
  const section = ({ title, rows }) => [title && el("h4", {}, title), ...rows.map(row)];
  switch (type.toLowerCase()) {
    case "button":
      return spec.buttons.map(({ reply }) => action(choose("button_reply", reply), reply.title));
    case "list": {
      const opener = el("summary", { className: "action" }, spec.button);
      return [el("details", {}, opener, spec.sections.flatMap(section))];
    }
    case "cta_url":
      return [link(spec.parameters.url, "action", spec.parameters.display_text)];
    case "flow": {
      const response_json = JSON.stringify({ flow_token: spec.parameters?.flow_token });
      const submit = choose("nfm_reply", { name: "flow", body: "Sent", response_json });
      return [action(submit, spec.parameters?.flow_cta ?? "Submit")];
    }
    default:
      return [action(() => phone.reply("location", { latitude: 51.5, longitude: 0 }), "Send location")];
  }
}

// A message in one line.
export function summary({ type, content }) {
  const choice = content.button_reply ?? content.list_reply ?? content.nfm_reply;
  const text = [
    choice?.title,
    choice?.body,
    content.body?.text,
    content.body,
    content.text,
    content.caption,
    content.emoji,
  ].find((value) => value && typeof value === "string");
  return text ?? type.charAt(0).toUpperCase() + type.slice(1);
}

// What a bubble holds, and the actions under it.
function parts(message, phone) {
  const { type, content } = message;
  const framed = (body, footer) => [header(content.header), paragraph(body), paragraph(footer, "footer")];
  if (type === "template") {
    const buttons = (content.buttons ?? []).map((button) => templateButton(button, phone));
    return [framed(content.body, content.footer), buttons];
  }
  if (type === "interactive" && message.outbound) {
    return [framed(content.body.text, content.footer?.text), interactiveActions(content, phone)];
  }
  if (type === "contacts" && Array.isArray(content)) {
    const cardOf = (person) => card(person?.name?.formatted_name, person?.phones?.[0]?.phone ?? "Contact");
    return [content.map(cardOf), []];
  }
  if (["image", "sticker", "video", "audio", "document", "location"].includes(type)) {
    return [[attachment(type, content), paragraph(content.caption)], []];
  }
  return [[paragraph(summary(message))], []];
}

function state(message) {
  if (!message.outbound) return message.statuses.includes("read") ? "read" : "sent";
  if (!message.category) return "from the Business app";
  if (!arrived(message)) return message.error_code === null ? "not delivered" : `failed, ${message.error_code}`;
  return message.statuses.includes("read") ? "read" : "delivered";
}

export function bubble(message, messages, phone) {
  const [body, actions] = parts(message, phone);
  const quoted = messages.find((other) => other.wamid === message.quoted);
  const lost = !arrived(message);
  return el(
    "article",
    { className: `bubble ${message.outbound ? "theirs" : "mine"} ${lost ? "lost" : ""}` },
    quoted && el("blockquote", { dir: "auto" }, summary(quoted)),
    body,
    el(
      "p",
      { className: "facts" },
      message.type === "template" && `${message.content.name} · ${message.category} · `,
      `${clock(message.at)} · `,
      el("span", { className: "state" }, state(message)),
    ),
    lost ? [] : actions,
  );
}
