// Unpacking the data, and putting one component's sections together.

async function unpack() {
  const text = atob(document.getElementById("data").textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function showComponent(page, part) {
  const data = part.text ? (part.page ??= { ...page, searchable: null, ...part.text }) : page;
  part.isWrong ??= new Set(part.wrong);
  const rules = part.rules && rulesSection(data, part, (token) => sentences.showToken(token));
  const sentences = sentencesSection(data, part, rules?.showRule);
  const main = show(document.querySelector("main"),
    headline(part),
    part.scores
      ? h("div", { class: "pair" }, scoresSection(part, sentences), confusionSection(part, sentences))
      : h("p", { class: "omitted" }, part.writesLabels ? `The corpus has no ${part.column} labels` : "No label is forced", ", so there are no scores."),
    sentences.element,
    rules?.element,
    part.transitions && h("div", { class: "pair" }, transitionsSection(part), part.calibration && calibrationSection(part)));
  show(document.getElementById("contents"), [...main.querySelectorAll("section")].map((each) =>
    h("a", { href: `#${each.id}` }, each.querySelector("h2").textContent)));
  document.querySelectorAll("#components button").forEach((each, at) => each.setAttribute("aria-pressed", data.components[at] === part));
}

const data = await unpack();
const source = data.given.length ? `${data.given.join(" and ")} given` : "from the words alone";
show(document.querySelector("h1"), h("bdi", {}, data.model), h("span", { class: "muted" }, " on "), h("bdi", {}, data.corpus));
show(document.getElementById("about"), `${counted(data.nSentences, "sentence")} · ${counted(data.nTokens, "token")} · ${source}`);
show(document.getElementById("components"), data.components.map((part) => button({ onclick: () => showComponent(data, part) }, part.name)));
show(document.querySelector("footer"), `Made by spacy-seqrules ${data.version}. Tokens and sentences are the corpus’s own.`);
showComponent(data, data.components.findLast((part) => part.scores && part.writesLabels) ?? data.components.at(-1));
