// Step 1: the Express service, untouched.
import express from "express";
import { oldRoutes } from "./old-routes.mjs";
import type { Service } from "./service.mjs";

export function step1(service: Service) {
  return express().use(service.files, service.sessions, oldRoutes(service), service.onError);
}
