"use strict";
const byId = (id) => document.getElementById(id);
const index = JSON.parse(byId("index").textContent);
const COLORS = ["#ffd640", "#4fc3f7", "#ff8a65", "#81e0a0", "#e59be9", "#ffffff"];
const EDGE = "#14161c", TARGET = "#ff4880", MOST_NUMBERED = 30, ALL = -1;
const choices = new Map(); // The trial that each panel shows is kept from one stimulus to the next.
let listed = [], current = null, stimulus = null, image = null, panels = [], playing = null;

// Names are users' text, so they only ever go in as text.
function element(tag, text, ...children) {
  const made = document.createElement(tag);
  made.textContent = text;
  made.append(...children);
  return made;
}

function listStimuli() {
  const agent = Number(byId("order").value), wanted = byId("filter").value.toLowerCase();
  const gap = (number) => index.stimuli[number].gaps[agent] ?? -Infinity;
  listed = [...index.stimuli.keys()].filter((number) => index.stimuli[number].name.toLowerCase().includes(wanted));
  if (agent !== ALL) listed.sort((one, other) => gap(other) - gap(one) || one - other);
  byId("meaning").textContent = agent === ALL ? "" : `The number is ${index.gap}.`;
  byId("list").replaceChildren(...listed.map((number) => {
    const value = Number.isFinite(gap(number)) ? gap(number).toFixed(2) : "";
    const button = element("button", "", element("span", index.stimuli[number].name), element("span", value));
    Object.assign(button, { id: `choose-${number}`, title: index.stimuli[number].name, onclick: () => choose(number) });
    return button;
  }));
  if (listed.length) choose(listed[0]);
  else byId("list").textContent = "No stimulus has that in its name.";
}

function choose(number) {
  pause();
  byId(`choose-${current}`)?.removeAttribute("aria-current");
  const button = byId(`choose-${current = number}`), list = byId("list");
  button.setAttribute("aria-current", "true");
  const lowest = button.offsetTop + button.offsetHeight - list.clientHeight;
  list.scrollTop = Math.min(Math.max(list.scrollTop, lowest), button.offsetTop);
  stimulus = JSON.parse(byId(`stimulus-${number}`).textContent);
  byId("name").textContent = index.stimuli[number].name;
  const seconds = stimulus.peoples_time_s;
  byId("people").textContent = seconds ? `People took ${seconds.toFixed(1)} s on average. Their gaze was not recorded.` : "";
  const groups = index.agents.map((name, agent) => [agent, name, stimulus.agents[agent], "runs"]);
  panels = [["people", "People", stimulus.people, "trials"], ...groups].filter((own) => own[2].length).map(makePanel);
  byId("panels").replaceChildren(...panels.map((panel) => panel.figure));
  image = Object.assign(new Image(), { onload: draw, src: stimulus.image });
  showToTheEnd();
}

function makePanel([key, name, trials, unit]) {
  const select = element("select", ""), canvas = element("canvas", "");
  if (trials.length > 1) select.add(new Option(`all ${trials.length} ${unit}`, ALL));
  trials.forEach((trial, number) => select.add(new Option(trial.label, number)));
  select.value = choices.get(key) ?? (key === "people" ? ALL : 0);
  if (select.selectedIndex < 0) select.selectedIndex = 0;
  select.setAttribute("aria-label", `Which trial of ${name}`);
  select.onchange = () => { choices.set(key, select.value); pause(); showToTheEnd(); };
  const shown = () => (Number(select.value) === ALL ? trials : [trials[select.value]]);
  return { canvas, shown, figure: element("figure", "", element("figcaption", "", element("b", name), select), canvas) };
}

function showToTheEnd() {
  const ends = panels.flatMap((panel) => panel.shown()).map(({ fixations }) => fixations.at(-2) + fixations.at(-1));
  byId("time").max = ends.reduce((one, other) => Math.max(one, other), 1);
  byId("time").value = byId("time").max;
  draw();
}

function draw() {
  const now = Number(byId("time").value);
  byId("now").textContent = `${(now / 1000).toFixed(1)} s`;
  if (!image.naturalWidth) return;
  for (const { canvas, shown } of panels) {
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.width * image.naturalHeight / image.naturalWidth);
    const pen = canvas.getContext("2d"), scale = Math.max(canvas.width, canvas.height) / index.units, trials = shown();
    pen.drawImage(image, 0, 0, canvas.width, canvas.height);
    pen.scale(scale, scale);
    pen.lineJoin = "round";
    const color = (number) => (trials.length > COLORS.length ? COLORS[1] : COLORS[number]);
    trials.forEach((trial, number) => drawTrial(pen, trial.fixations, now, color(number), trials.length));
    pen.globalAlpha = 1;
    for (const outline of stimulus.targets) stroke(pen, [...outline, outline[0]], TARGET, 6);
  }
}

function drawTrial(pen, numbers, now, color, trials) {
  const begun = [], isAlone = trials === 1, isNumbered = isAlone && numbers.length <= 4 * MOST_NUMBERED;
  for (let at = 0; at < numbers.length && numbers[at + 2] <= now; at += 4) begun.push(numbers.slice(at, at + 4));
  if (!begun.length) return;
  pen.globalAlpha = trials > 10 ? 0.4 : 0.9;
  if (trials <= 10) stroke(pen, begun, EDGE, isAlone ? 8 : 6);
  stroke(pen, begun, color, isAlone ? 5 : 3);
  Object.assign(pen, { globalAlpha: 0.9, font: "600 22px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  begun.forEach(([x, y, start, duration], number) => {
    const lasted = Math.min(Math.max(Math.min(duration, now - start), 200), 1000);
    pen.beginPath();
    pen.arc(x, y, Math.sqrt(lasted) * (isNumbered ? 1.1 : 0.45), 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle: color, strokeStyle: EDGE, lineWidth: 2 });
    pen.fill();
    pen.stroke();
    pen.fillStyle = EDGE;
    if (isNumbered) pen.fillText(number + 1, x, y + 1);
  });
}

function stroke(pen, points, color, width) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  Object.assign(pen, { strokeStyle: color, lineWidth: width });
  pen.stroke();
}

function pause() {
  cancelAnimationFrame(playing);
  playing = null;
  byId("play").textContent = "Play";
}

function play() {
  const time = byId("time"), began = performance.now() - (time.value === time.max ? 0 : Number(time.value));
  byId("play").textContent = "Pause";
  (function step() {
    time.value = performance.now() - began;
    draw();
    if (time.value === time.max) pause();
    else playing = requestAnimationFrame(step);
  })();
}

function move(by) {
  if (listed.length) choose(listed.at((listed.indexOf(current) + by) % listed.length));
}

byId("order").add(new Option("In the benchmark's order", ALL));
if (index.gap) index.agents.forEach((name, agent) => byId("order").add(new Option(`Least like people: ${name}`, agent)));
byId("order").onchange = byId("filter").oninput = listStimuli;
byId("time").oninput = () => { pause(); draw(); };
byId("play").onclick = () => (playing === null ? play() : pause());
byId("previous").onclick = () => move(-1);
byId("next").onclick = () => move(1);
addEventListener("resize", draw);
listStimuli();
