// One process, so that the tests share one browser.

import "./built-in.js";
import "./graphiql.js";
import "./frontend.js";
