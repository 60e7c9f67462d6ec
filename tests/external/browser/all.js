// One process, so that the tests share one browser.

import "./built-in.js";
import "./start.js";
import "./texts.js";
import "./runs.js";
import "./mistakes.js";
import "./completion.js";
import "./callers.js";
import "./subscriptions.js";
import "./graphiql.js";
import "./frontend.js";
