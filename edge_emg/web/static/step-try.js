// The model at work: its command, what lies behind it, its caution, and the last test's result.

import { act, pictureOf, state } from "./connection.js";
import { byId, element, figures, fill, listItems, setText, show, simulatedBadge } from "./dom.js";
import { whyWithheld } from "./reasons.js";

const percent = (share) => `${Math.round(100 * share)}%`;
let shownCaution;

function drawCommand({ model, decision }) {
  const given = decision && !decision.reason;
  const picture = given && pictureOf(decision.label);
  const acting = given && (model.targets.length > 0 || decision.label !== model.rest);
  const amount = given && (decision.texts.length === 1 ? `${model.targets[0].name}: ${decision.texts[0]}` : "Following");
  byId("command").ariaLive = model.targets.length ? "off" : "polite"; // an amount never stands still
  setText("command", given ? (decision.label ?? amount) : "No command");
  setText("why", !given ? whyWithheld(decision) : acting && decision.label ? `Strength ${percent(decision.strength)}` : "");
  byId("command").parentNode.classList.toggle("acting", Boolean(acting));
  show("command-picture", picture);
  if (picture && byId("command-picture").src !== picture) byId("command-picture").src = picture;
}

function drawBars({ model: { labels, targets }, decision }) {
  setText("bars-title", targets.length ? "Amounts" : "How likely each gesture is");
  fill("bars", [...labels, ...targets.map(({ name }) => name)], (names) =>
    names.map((name) => element("label", {}, element("span", {}, name), element("progress", { value: 0 }), element("span"))),
  );
  [...byId("bars").children].forEach(({ children: [, bar, text] }, k) => {
    const share = decision?.shares[k];
    bar.value = share ?? 0;
    text.textContent = share === undefined ? "–" : targets.length ? decision.texts[k] : percent(share);
  });
}

function drawArm({ arm, model }) {
  show("arm", arm);
  if (!arm) return;
  const names = model.targets.length ? model.targets.map(({ name }) => name) : model.labels;
  const poses = [["each in turn", { pose: "cycle" }], ...names.map((name) => [name, { pose: "hold", label: name }]), ["something new", { pose: "new" }]];
  fill("poses", poses, () =>
    poses.map(([text, fields]) => element("label", {}, element("input", { type: "radio", name: "pose", onchange: () => act("pose_arm", fields) }), text)),
  );
  const chosen = poses.findIndex(([, { pose, label }]) => pose === arm.pose && (pose !== "hold" || label === arm.label));
  if (!byId("poses").matches(":focus-within")) byId("poses").elements[Math.max(chosen, 0)].checked = true;
  setText("arm-doing", `It is doing: ${arm.doing}`);
}

function drawCaution({ model }) {
  show("caution-card", model.caution !== null);
  if (model.caution !== shownCaution) byId("caution").value = shownCaution = model.caution;
  byId("caution").disabled = model.remote;
  setText("caution-value", byId("caution").valueAsNumber.toFixed(2));
  const trade = "More caution gives fewer wrong commands, and slower ones.";
  setText("caution-help", model.remote ? "This is the Pi's own setting. Watching changes nothing on it." : trade);
}

function testParts(test) {
  if (!test) return [];
  const { completed, trials, median_s, wrong_commands, simulated } = test;
  const missed = [...new Set(trials.filter(({ seconds }) => seconds === null).map(({ cue }) => cue))];
  return [
    element("h2", {}, "The short test ", simulatedBadge(simulated)),
    figures([
      [percent(completed / trials.length), `completed: ${completed} of ${trials.length}`],
      [median_s === null ? "–" : `${median_s.toFixed(1)} s`, `typical time to complete, with the ${test.dwell_s} s of holding`],
      [String(wrong_commands), `wrong command${wrong_commands === 1 ? "" : "s"}`],
    ]),
    missed.length && element("p", {}, `Missed: ${missed.join(", ")}.`),
  ];
}

export function drawTry() {
  const { model } = state;
  show("no-model", !model);
  show("trying", model);
  fill("model-name", [model?.remote ? `The model on ${state.source.name}` : model?.name, model?.simulated], ([name, simulated]) => [name && `${name} `, simulatedBadge(simulated)]);
  if (!model) return;
  for (const drawPart of [drawCommand, drawBars, drawArm, drawCaution]) drawPart(state);
  fill("complaints", model.warnings, listItems);
  show("test-result", state.test);
  fill("test-result", state.test, testParts);
  show("outside", model.run_line);
  setText("run-line", model.run_line);
}

byId("caution").onchange = ({ target }) => act("set_caution", { caution: target.valueAsNumber });
byId("start-test").onclick = () => act("start_test");
