import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import ts from "typescript-eslint";
import { importDirection } from "./scripts/import-direction.js";

export default defineConfig(
  { ignores: ["dist/", "store/"] },
  js.configs.recommended,
  { files: ["**/*.js"], languageOptions: { globals: globals.node } },
  {
    files: ["{runtime,contracts,services}/**/*.{ts,tsx}"],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { dsshost: { rules: { "import-direction": importDirection } } },
    rules: {
      "dsshost/import-direction": "error",
      "@typescript-eslint/explicit-module-boundary-types": "error",
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_", ignoreRestSiblings: true }],
      eqeqeq: "error",
    },
  },
  {
    files: ["runtime/**/*.ts"],
    ignores: ["runtime/store/package-files.ts"],
    rules: {
      "no-restricted-syntax": [
        "error",
        {
          selector: "MetaProperty[meta.name=import]:not(CallExpression[arguments.length=1] > * > MetaProperty)",
          message: "The build moves the runtime's modules. Find files with store/package-files.ts.",
        },
      ],
    },
  },
  {
    files: ["runtime/**/*.ts"],
    ignores: ["runtime/console/**"],
    rules: {
      "@typescript-eslint/no-restricted-imports": [
        "error",
        { name: "rxjs", allowTypeImports: true, message: "Its index slows start-up. Import from dss/call/rx.ts." },
      ],
    },
  },
  {
    files: ["services/**/*.view.tsx", "services/**/view/**/*.{ts,tsx}"],
    languageOptions: { parserOptions: { projectService: false, project: "runtime/console/tsconfig.json" } },
  },
  {
    // Tests need no annotations, but a forgotten await would make one pass by accident.
    files: ["test/**/*.ts", "examples/**/*.ts", "*.ts"],
    extends: [ts.configs.recommended],
    languageOptions: { parserOptions: { project: "test/tsconfig.json" } },
    rules: {
      "@typescript-eslint/no-floating-promises": "error",
      "@typescript-eslint/no-explicit-any": "off",
      "@typescript-eslint/no-unused-vars": [
        "error",
        { argsIgnorePattern: "^_", varsIgnorePattern: "^_", ignoreRestSiblings: true },
      ],
    },
  },
);
