// What the reader had before them at each entry of the tab's history, so that Back and Forward return to it.
"use strict";

const MOST_PLACES = 30;

const places = {
  kept: new Map(), // the one that was left last comes last
  current: null,

  start() {
    history.scrollRestoration = "manual"; // the browser would scroll before the view is drawn
    this.arrive();
  },

  leave(place) {
    this.kept.delete(this.current);
    this.kept.set(this.current, place);
    if (this.kept.size > MOST_PLACES) this.kept.delete(this.kept.keys().next().value);
  },

  // Returns what was left at the entry that is now current, if anything.
  arrive() {
    if (!history.state?.place) history.replaceState({ place: `${Date.now()} ${Math.random()}` }, "");
    this.current = history.state.place;
    return this.kept.get(this.current);
  },
};
