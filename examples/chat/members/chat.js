const room = new URLSearchParams(location.search).get("room") || "lobby";
const socket = new WebSocket(`${location.origin.replace("http", "ws")}/rooms/${encodeURIComponent(room)}`);
const form = document.querySelector("#say");
const button = form.querySelector("button");

// As text and never as HTML, since other people wrote it.
function show(text) {
  document.querySelector("#messages").append(Object.assign(document.createElement("li"), { textContent: text }));
}

socket.addEventListener("open", () => {
  button.disabled = false;
});
socket.addEventListener("close", ({ reason }) => {
  button.disabled = true;
  show(reason || "The connection was lost.");
});
socket.addEventListener("message", ({ data }) => {
  const { user, text } = JSON.parse(data);
  show(`${user}: ${text}`);
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  socket.send(form.elements.text.value);
  form.reset();
});
