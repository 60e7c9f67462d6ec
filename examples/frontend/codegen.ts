import type { CodegenConfig } from "@graphql-codegen/cli";

const config: CodegenConfig = {
  schema: `${process.env.GATEWAY ?? "http://127.0.0.1:4000"}/graphql`,
  documents: ["src/*.tsx"],
  generates: {
    "src/generated/": {
      preset: "client",
      presetConfig: { fragmentMasking: false },
      config: {
        // With --big-numbers-as-strings, Integer and Decimal are strings instead.
        scalars: { Integer: "number", Decimal: "number", Date: "string" },
        strictScalars: true,
        namingConvention: "keep",
        enumsAsTypes: true,
        useTypeImports: true,
      },
    },
  },
};

export default config;
