"""One model for any time-varying graph, after Wehmuth, Ziviani and Fleury."""
