// The Plan page's controls for the time: arrive or leave, the day, the hour, and how sure to be.
robustsp.when = (() => {
  const { el, differs } = robustsp.dom;
  const { now, byId, fill, change } = robustsp.trip;
  const DAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
  const PERCENTS = [50, 80, 90, 95, 99];
  const STEP_MINUTES = 15;
  /** @type {Record<string, HTMLInputElement | HTMLSelectElement>} */
  const fields = {};

  const clockOf = (/** @type {number} */ minutes) => new Date(minutes * 60000).toISOString().slice(11, 16);
  const minutesOf = (/** @type {string} */ clock) => 60 * Number(clock.slice(0, 2)) + Number(clock.slice(3));

  function read() {
    const { depart, arrive_by } = now.state;
    const [time, day] = (depart || arrive_by).split(" ").reverse();
    return { mode: depart ? "depart" : "arrive_by", day, time };
  }

  // A moment to plan as of belongs to one time of travel.
  function set(/** @type {Partial<ReturnType<typeof read>>} */ changes) {
    const { mode, day, time } = { ...read(), ...changes };
    change({ depart: "", arrive_by: "", as_of: "", [mode]: day ? `${day} ${time}` : time });
    show();
  }

  // The browser's own time field would show AM and PM beside the page's 24-hour clock.
  function typedTime() {
    const text = fields.time.value.trim();
    const [, hours, minutes = 0, half] = /^(\d\d??)[:.h ]?([0-5]\d)? ?(?:([ap])\.?m?\.?)?$/i.exec(text) ?? [];
    let hour = Number(hours);
    if (half) hour = hour <= 12 ? (hour % 12) + (/p/i.test(half) ? 12 : 0) : Number.NaN;
    if (!(hour < 24)) return refuse("time", `The time must look like 09:00 or 17:30, not “${text.slice(0, 40)}”.`);
    set({ time: clockOf(60 * hour + Number(minutes)) });
  }

  // The browser's own date field reports a date that is half typed, and keeps one that does not exist to itself.
  function typedDate() {
    const text = fields.date.value.trim();
    const parts = /^(\d{4}|\d\d?)[-/. ](\d\d?)[-/. ](\d{4}|\d\d?)$/.exec(text)?.slice(1) ?? [];
    if (parts.filter((part) => part.length === 4).length !== 1)
      return refuse("date", `The date must look like ${lastDay()}, not “${text.slice(0, 40)}”.`);
    const [a, b, c] = parts.map((part) => part.padStart(2, "0"));
    const readings = new Set(a.length === 4 ? [`${a}-${b}-${c}`] : [`${c}-${a}-${b}`, `${c}-${b}-${a}`]);
    const days = [...readings].filter((day) => new Date(day).toJSON()?.startsWith(day));
    if (days.length === 1) return set({ day: days[0] });
    refuse(
      "date",
      days.length ? `${text} may be ${days.join(" or ")}. Type one of those.` : `There is no ${text} in the calendar.`,
    );
  }

  // The text stays, for the user to mend.
  function refuse(/** @type {"time" | "date"} */ name, /** @type {string} */ words) {
    fields[name].setAttribute("aria-invalid", "true");
    fill("when-note", el("p", { class: "message error", role: "alert" }, words));
  }

  /** Give the latest day that was recorded nearly whole, on this weekday if there is one. */
  function lastDay(weekday = "") {
    const steps = Object.entries(now.setup.recorded);
    const most = Math.max(...steps.map(([, count]) => count));
    const days = steps.filter(([, count]) => count > 0.9 * most).map(([day]) => day);
    return days.findLast((day) => new Date(day).toUTCString().toLowerCase().startsWith(weekday)) ?? days.at(-1);
  }

  function stepTime(/** @type {KeyboardEvent} */ event) {
    const steps = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (!steps) return;
    event.preventDefault();
    set({ time: clockOf(minutesOf(read().time) + 1440 + steps * STEP_MINUTES) });
  }

  function open() {
    const { dates, state } = now.setup;
    const named = (name, label) => ({ id: `plan-${name}`, class: "input", "aria-label": label });
    const select = (name, label, options, act) =>
      el(
        "select",
        { ...named(name, label), onchange: ({ target }) => act(target.value) },
        options.map(([value, words]) => el("option", { value }, words)),
      );
    const days = [...DAYS.map((day) => [day.slice(0, 3).toLowerCase(), day]), ["date", "A date…"]];
    const shares = [...new Set([...PERCENTS, Number(state.on_time)])]
      .sort()
      .map((each) => [each, `On time ${each}% of the time`]);
    const modes = Object.entries({ arrive_by: "Arrive by", depart: "Leave at" });
    fields.mode = select("mode", "Arrive or leave", modes, (mode) => set({ mode }));
    const typing = { autocomplete: "off", onchange: typedTime, onkeydown: stepTime };
    fields.time = el("input", { ...named("time", "Time, on a 24-hour clock"), ...typing });
    fields.day = select("weekday", "Day", days, (day) => set({ day: day === "date" ? lastDay(read().day) : day }));
    const oninput = () => /^\d{4}-\d\d-\d\d$/.test(fields.date.value) && typedDate();
    fields.date = el("input", {
      ...named("date", "Date, year first"),
      autocomplete: "off",
      oninput,
      onchange: typedDate,
    });
    const calendar = el("input", {
      ...named("calendar", "Calendar"),
      ...{ type: "date", tabindex: "-1", min: dates?.[0] },
      onclick: () => calendar.showPicker(),
      onchange: () => calendar.value && set({ day: calendar.value }),
    });
    fields.calendar = calendar;
    fields.share = select("ontime", "How often to be on time", shares, (share) => change({ on_time: share }));
    for (const field of Object.values(fields)) field.disabled = !dates;
    const dated = el("div", { id: "plan-dated" }, fields.date, el("span", { class: "icon" }), calendar);
    const note = el("div", { id: "plan-when-note", class: "hint", "aria-live": "polite" });
    fill("when", fields.mode, fields.time, fields.day, dated, note, fields.share);
  }

  function show() {
    const { mode, day = "mon", time } = read();
    const date = /^\d/.test(day) ? day : "";
    const values = { mode, day: date ? "date" : day, date, calendar: date, time, share: now.state.on_time };
    for (const [name, value] of Object.entries(values)) {
      if (fields[name].value !== value) fields[name].value = value;
      fields[name].removeAttribute("aria-invalid");
    }
    byId("dated").hidden = !date;
    const unread = date && !(date in now.setup.recorded);
    fill("when-note", unread && "That day has no readings, so the plan rests on earlier days alone.");
  }

  function draw() {
    const { depart, arrive_by, on_time } = now.state;
    if (differs("when", depart, arrive_by, on_time)) show();
  }

  return { open, draw, set, clockOf };
})();
