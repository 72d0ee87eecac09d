// Usage: node validate.js VALIDATOR_FOLDER. Reads a file name per line; prints a report per line.
const fs = require("fs");
const readline = require("readline");
const validator = require(process.argv[2]);

(async () => {
  for await (const file of readline.createInterface({ input: process.stdin })) {
    const report = await validator.validateBytes(new Uint8Array(fs.readFileSync(file)));
    console.log(JSON.stringify(report.issues.messages));
  }
})();
