import { appWith, checkApp } from "./routes.mjs";

// A CommonJS bundle cannot have a top-level await.
checkApp("native", appWith()).then(() => console.log("passed"));
