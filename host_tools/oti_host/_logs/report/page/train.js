// Draws the train. Names come from logs, so they only ever go in as text.

function element(tag, classes, ...children) {
  const made = document.createElement(tag);
  made.className = classes;
  made.append(...children);
  return made;
}

function byId(id) {
  return document.getElementById(id);
}

function drawTrain(drawing, title, caption, spot) {
  const long = drawing.cars.length > 5;
  const train = element("div", long ? "train long" : "train");
  const mark = (part, id) => {
    if (id === spot) {
      part.classList.add("marked");
      part.dataset.spot = id;
      if (!id.startsWith("unit")) part.append(element("span", "pin", "!"));
    }
    return part;
  };
  let unitCount = 0;
  drawing.cars.forEach((car, index) => {
    const units = element("div", "units");
    for (const name of car.units) {
      const master = drawing.masters.includes(name);
      const label = long ? name.slice(-1) : name + (master ? " master" : "");
      const unit = element("span", `unit${master ? " master" : ""}${car.off.includes(name) ? " off" : ""}`, label);
      unit.title = name + (master ? ", master" : "") + (car.off.includes(name) ? ", off" : "");
      if (units.children.length) units.append(element("span", "wire"));
      units.append(mark(unit, `unit-${unitCount++}`));
    }
    const body = element("div", car.units.length === 2 ? "car" : car.units.length ? "car wagon" : "car wagon unwired", element("b", "", car.name), element("small", "", car.length));
    body.title = `${car.name} ${car.length}`;
    if (car.note) body.append(element("em", "", car.note));
    body.append(units);
    const joint = mark(element("div", `joint ${car.joint || "front"}`), `joint-${index}`);
    const vehicle = element("div", "vehicle", joint, mark(body, `car-${index}`));
    if (index + 1 === drawing.cars.length) vehicle.append(mark(element("div", "joint rear"), `joint-${index + 1}`));
    train.append(vehicle);
  });
  const whole = drawing.radio ? element("div", "by-radio", mark(element("div", "air", element("span", "", "radio")), "air"), train) : train;
  return element("figure", "", element("figcaption", "", element("b", "", title), ` ${caption}`), whole);
}

function showTrains(scene) {
  const reported = data.drawings[scene.train];
  const caption = scene.since ? `at ${scene.since}: ${reported.caption}` : "as its logs show it, with no inauguration before this";
  const figures = [drawTrain(reported, scene.since ? "Reported train," : "The train,", scene.since ? `inaugurated ${caption}` : caption, scene.spot)];
  if ("true" in scene) figures.push(drawTrain(data.drawings[scene.true], "True train,", data.drawings[scene.true].caption, ""));
  byId("trains").className = scene.level === "info" ? "calm" : "";
  byId("trains").replaceChildren(...figures);
}
