// The rules, with exceptions folded under the rules that they belong to.

const RULES_A_PAGE = 15;
const CONTEXT = 6; // words on each side of an example

/** Link the rows, which come in the order of the file, and return those at the top. */
function linkRules(rules) {
  const lineage = [{ exceptions: [] }];
  rules.byLine = new Map();
  for (const rule of rules.rows) {
    const parent = lineage[rule.depth];
    Object.assign(rule, { parent: rule.depth ? parent : null, exceptions: [], searchable: searchable(rule.text) });
    parent.exceptions.push(rule);
    lineage[rule.depth + 1] = rule;
    rules.byLine.set(rule.line, rule);
  }
  return lineage[0].exceptions;
}

function exampleOf(data, part, token, showToken) {
  const tokens = tokensOf(data, sentenceOf(data, token));
  const words = (from, to) => data.words.slice(Math.max(from, tokens[0]), Math.min(to, tokens.at(-1) + 1)).join(" ");
  const label = (ids) => part.labels[ids[token]] ?? "no label";
  const isWrong = part.isWrong.has(token);
  return h("li", {}, button({ class: "example", onclick: () => showToken(token) },
    h("span", { class: `band opens closes ${isWrong ? "wrong" : "agreed"}` }, label(part.predicted)),
    isWrong && h("span", { class: "band opens closes gold" }, label(part.gold)),
    h("span", { lang: data.lang, dir: data.direction },
      words(token - CONTEXT, token), " ", h("mark", {}, data.words[token]), " ", words(token + 1, token + CONTEXT + 1))));
}

function rulesSection(data, part, showToken) {
  const { rules } = part;
  const tops = linkRules(rules);
  const unfolded = new Set();
  const illustrated = new Set();
  let matching = null; // while there is a query: the rules that match it, and their parents

  const measure = (value) => (Number.isInteger(value) ? integer(value) : value.toFixed(3));
  const columns = [
    { title: "Line", value: (rule) => rule.line, format: String, ascends: true, class: "muted" },
    { title: "Rule", value: (rule) => rule.text, ascends: true, class: "text rule" },
    { title: "Holds", value: (rule) => rule.holds, format: integer, class: "minor", hint: "Tokens at which its conditions hold" },
    { title: "Fired", value: (rule) => rule.fired, format: integer, hint: "Tokens at which it holds and is not overridden" },
    { title: "Right", value: (rule) => rule.right, format: (share) => `${percent(share, 0)}%`, hint: "Of those, the share labelled rightly" },
    ...rules.measures.map((title, at) =>
      ({ title: [h("small", {}, "in the file"), title], value: (rule) => rule.measures[at], format: measure, class: "minor muted", hint: "As the rule file gives it" })),
  ];
  const body = h("tbody");
  const pages = pager(RULES_A_PAGE, "rule", draw);
  const restart = () => {
    pages.turnTo(0);
    draw();
  };
  const head = sorter(columns, columns[2], restart);
  const search = h("input", { type: "search", placeholder: "Filter rules", "aria-label": "Filter rules", oninput: filter });

  function filter() {
    const words = searchable(search.value).split(/\s+/).filter(Boolean);
    matching = words.length ? new Set() : null;
    unfolded.clear();
    for (const rule of matching ? rules.rows : []) {
      if (!words.every((word) => rule.searchable.includes(word))) continue;
      matching.add(rule);
      for (let parent = rule.parent; parent; parent = parent.parent) unfolded.add(parent);
    }
    unfolded.forEach((parent) => matching.add(parent));
    restart();
  }

  /** Under a rule that matches for its own sake, all the exceptions can be seen. */
  function listed(siblings) {
    const matches = siblings.filter((rule) => matching?.has(rule));
    return head.sorted(matches.length || (matching && siblings === tops) ? matches : siblings);
  }

  function toggle(set, rule, kind, text) {
    const onclick = () => {
      if (!set.delete(rule)) set.add(rule);
      draw();
      body.querySelector(`[data-line="${rule.line}"] .${kind}`).focus();
    };
    return button({ class: `link fold ${kind}`, "aria-expanded": set.has(rule), onclick }, text);
  }

  function rowsOf(rule) {
    const described = h("div", { style: { "--depth": rule.depth } },
      notation(rule.text, data.lang),
      h("span", { class: "folds" },
        rule.exceptions.length > 0 && toggle(unfolded, rule, "exceptions", counted(rule.exceptions.length, "exception")),
        rule.examples.length > 0 && toggle(illustrated, rule, "examples", counted(rule.examples.length, "example"))),
      illustrated.has(rule) && h("ul", {}, rule.examples.map((token) => exampleOf(data, part, token, showToken))));
    const cells = columns.map(({ value, format, class: kind }) =>
      h("td", { class: kind }, !format ? described : value(rule) == null ? "–" : format(value(rule))));
    return [
      h("tr", { "data-line": rule.line, class: rule.depth ? "exception" : null, tabindex: -1 }, cells),
      unfolded.has(rule) && listed(rule.exceptions).map(rowsOf),
    ];
  }

  function draw() {
    const shown = pages.slice(listed(tops));
    show(body, shown.map(rowsOf), !shown.length && h("tr", {}, h("td", { class: "text empty", colspan: columns.length }, "No rule in this page matches.")));
  }

  draw();
  const omitted = rules.total - rules.rows.length;
  return {
    element: section("rules", "Rules", [h("code", {}, rules.file), ", and what each rule does in this page’s sentences. A rule fires where it holds and is not overridden."],
      omitted > 0 && h("p", { class: "omitted" },
        `This page leaves out ${integer(omitted)} of ${counted(rules.total, "rule")}, and lists those that hold most often. `,
        "Explanations draw on them all. Raise ", h("code", {}, "--max-rules"), ", or search them with ", h("code", {}, "seqrules rules"), "."),
      h("div", { class: "bar" }, search, pages.element),
      h("div", { class: "scroll" }, h("table", { class: "rows" }, head.element, body))),

    showRule(line) {
      search.value = "";
      matching = null;
      let top = rules.byLine.get(line);
      illustrated.add(top);
      while (top.parent) unfolded.add((top = top.parent));
      pages.turnTo(listed(tops).indexOf(top));
      draw();
      body.querySelector(`[data-line="${line}"]`).focus();
    },
  };
}
