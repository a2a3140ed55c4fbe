const docs = document.getElementById("api-docs");

// Swagger UI's stylesheet turns dark by this class, and ours by the system's setting.
const dark = matchMedia("(prefers-color-scheme: dark)");
const follow = () => document.documentElement.classList.toggle("dark-mode", dark.matches);
dark.addEventListener("change", follow);
follow();

SwaggerUIBundle({
  domNode: docs,
  url: docs.dataset.schema,
  deepLinking: true,
  docExpansion: "none",
  defaultModelsExpandDepth: -1,
  filter: true,
  // Its default is a service on the internet.
  validatorUrl: null,
  onComplete: () =>
    requestAnimationFrame(() => docs.querySelector(".operation-filter-input")?.setAttribute("placeholder", "Search")),
  plugins: [() => ({ fn: { opsFilter: matching } })],
});

// The search box finds routes by tag, path or summary. Its own looks at tags alone.
function matching(groups, phrase) {
  const found = (...texts) => texts.join(" ").toLowerCase().includes(phrase.toLowerCase());
  return groups
    .map((group, tag) =>
      group.update("operations", (operations) =>
        operations.filter((each) => found(tag, each.get("path"), each.getIn(["operation", "summary"]))),
      ),
    )
    .filter((group) => group.get("operations").size);
}
