import { fromConnect } from "ratpack-ts/connect";
import { appWith, checkApp } from "./routes.mjs";

checkApp("Connect", appWith(fromConnect((_req, _res, next) => next()))).then(() => console.log("passed"));
