import ts from "typescript";

/** Finds what an editor would show no text for: exports, and the members of every type of ours that they lead to. */
export function withoutHoverText(program: ts.Program, entryFiles: readonly string[]) {
  const checker = program.getTypeChecker();
  const missing = new Set<string>();
  const seen = new Set<object>();
  const isOurs = (node: ts.Node) => !node.getSourceFile().fileName.includes("/node_modules/");
  const isHidden = (node: ts.Declaration) =>
    (ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier) !== 0 ||
    ts.getJSDocTags(node).some((tag) => tag.tagName.text === "internal");
  const isNew = (each: object) => !seen.has(each) && !!seen.add(each);

  function check(symbol: ts.Symbol, declaration: ts.Declaration) {
    if (symbol.getDocumentationComment(checker).length > 0) return;
    const source = declaration.getSourceFile();
    const { line } = source.getLineAndCharacterOfPosition(declaration.getStart());
    missing.add(`${source.fileName.replace(`${program.getCurrentDirectory()}/`, "")}:${line + 1} ${symbol.name}`);
  }

  function visitMembers(type: ts.Type, depth: number) {
    if (!isNew(type)) return;
    if (type.isUnionOrIntersection()) return type.types.forEach((each) => visitMembers(each, depth));
    if (!(type.flags & ts.TypeFlags.Object)) return;
    for (const member of checker.getPropertiesOfType(type)) {
      const declaration = member.declarations?.[0];
      if (declaration === undefined || !isOurs(declaration) || isHidden(declaration) || /^(__@|#)/.test(member.name))
        continue;
      if (!isNew(declaration)) continue;
      check(member, declaration);
      if (depth > 0) visitMembers(checker.getTypeOfSymbol(member), depth - 1);
    }
  }

  for (const file of entryFiles) {
    for (const exported of checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!)) {
      const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
      const declaration = symbol.declarations![0]!;
      if (!isOurs(declaration)) continue;
      check(symbol, declaration);
      if (symbol.flags & ts.SymbolFlags.Type) visitMembers(checker.getDeclaredTypeOfSymbol(symbol), 1);
      if (!(symbol.flags & ts.SymbolFlags.Value)) continue;
      const type = checker.getTypeOfSymbol(symbol);
      visitMembers(type, 0);
      // A client's methods show the text of the contract's operations.
      const operations = type.getProperty("operations");
      if (operations !== undefined) visitMembers(checker.getTypeOfSymbol(operations), 0);
      for (const signature of [...type.getCallSignatures(), ...type.getConstructSignatures()]) {
        if (signature.declaration !== undefined && isHidden(signature.declaration)) continue;
        for (const parameter of signature.parameters) visitMembers(checker.getTypeOfSymbol(parameter), 0);
        visitMembers(signature.getReturnType(), 0);
      }
    }
  }
  return [...missing].sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
}
