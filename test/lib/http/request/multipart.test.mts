import { expect } from "chai";
import { loggedApp } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";
import { multipart } from "../../../support/wire.mjs";

const first = async ({ req }) => {
  const value = (await req.form()).get("a");
  return value instanceof File ? Buffer.from(await value.arrayBuffer()).toString("hex") : value;
};

everywhere("a part's Content-Transfer-Encoding", (place) => {
  it("is decoded, or else refused", async () => {
    const { call } = await place(loggedApp().post("/", first));
    for (const [disposition, encoding, content, expected] of [
      ["name=a", "base64", "Wm/Dqw==", "Zoë"],
      ["name=a; filename=b", "BASE64", "AP+A\r\n/w==\r\n", "00ff80ff"],
      ["name=a", "quoted-printable", "Zo=C3=\r\n=ab =3D", "Zoë ="],
      ["name=a", "8bit", "Wm8= =41", "Wm8= =41"],
      ["name=a", "base64", "not base64!", 400],
      ["name=a", "base64", "YQ==YQ==", 400],
      ["name=a", "x-uuencode", "a", 400],
    ]) {
      const { status, text } = await call(
        "POST /",
        multipart([`${disposition}\r\nContent-Transfer-Encoding: ${encoding}`, content]),
      );
      expect(status === 200 ? text : status, content).to.equal(expected);
    }
  });
});
