import { html } from "ratpack-ts";
import type { Note } from "./store.mjs";

export const signInPage = html`<!doctype html>
  <title>Sign in</title>
  <form method="post" action="/sign-in">
    <label>Name <input name="user" required></label>
    <button>Sign in</button>
  </form>`;

export const notesPage = (user: string, notes: Note[]) => html`<!doctype html>
  <title>Notes</title>
  <h1>Notes of ${user}</h1>
  <ul>${notes.map(({ id, title }) => html`<li><a href="/notes/${id}">${title}</a></li>`)}</ul>
  <a href="/guide">Download the guide</a>
  <form method="post" action="/sign-out"><button>Sign out</button></form>`;
