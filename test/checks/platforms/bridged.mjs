import { LINKS } from "./links.mjs";
import { appWith, checkApp } from "./routes.mjs";

async function main() {
  for (const [title, links] of Object.entries(LINKS)) await checkApp(title, appWith(...links));
  console.log("passed");
}

main();
