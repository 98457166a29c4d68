const undo = [];

/** Runs `action` when the present test is over. */
export function afterTest(action) {
  undo.push(action);
}

export const mochaHooks = {
  async afterEach() {
    for (const action of undo.splice(0).reverse()) await action();
  },
};
