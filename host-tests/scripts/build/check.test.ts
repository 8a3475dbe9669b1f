import { runInNewContext } from "node:vm";
import { describe, expect, test } from "vitest";
import { checkCode } from "../../../scripts/build/check.ts";
import { finish } from "../../../scripts/build/compile.ts";
import { repair } from "../../../scripts/build/minify.ts";
import { tokenise } from "../../../scripts/build/tokenise.ts";
import { runGuest } from "../../../scripts/engine/run.ts";
import { lacksInterpreter } from "../../interpreter.ts";

// Each is the body of a function, and gives one value in Node and another on Espruino.
const REPAIRABLE = [
  "var n=0;function f(){n++;return}f();return n",
  "var n=0;function f(){for(;;)if(++n>2)return}f();return n",
  "var n=100;function f(){for(n=0;n<3;n++);var n}f();return n",
  "return f();function f(){return 1}",
  "function f(){return g()}var x=f();function g(){return 2}return x",
  "var n=1;function f(a){if(a){var n=5}n=7}f(0);return n",
  "var n=1;function f(){while(0){var n}n=7}f();return n",
  "var n=1;function f(){[0].forEach(function(){n=7});var n}f();return n",
  "var n=1;function f(){var g=function(){n=7};g();var n}f();return n",
  "var n=1;function f(){try{throw 0;var n}catch(e){}n=7}f();return n",
  "var n=1;function f(a){switch(a){case 0:var n;break;case 1:n=7}}f(1);return n",
  "var n=1;function f(){var o={g:function(){return h()}};return o.g();function h(){return 4}}return f()",
  "var i=1;function f(){i=9;return 1}i+=f();return i",
  "var o={at:1};function g(p){p.at=9}function f(p){g(p);return 1}o.at+=f(o);return o.at",
];

const REFUSED: [string, RegExp][] = [
  ["var n=0;do{break}while(++n<3)", /test of a do loop/],
  ["a:for(;;)break a", /labels/],
  ["switch(x){default:f();case 1:g()}", /case after the default/],
  ["new Map", /no Map/],
  ["function f(){return Symbol()}", /no Symbol/],
  ["Math.imul(1,2)", /no Math.imul/],
  ["Math.clz32(1)", /no Math.clz32/],
  ["Math.fround(1)", /no Math.fround/],
  ["Math.round(x)", /negative halves/],
  ["x.copyWithin(0,1)", /no copyWithin/],
  ["var a=new Uint8Array(4);a.slice(1)", /typed array/],
  ["new Int16Array(4).lastIndexOf(1)", /typed array/],
  ["a[i()].n+=function(){a[0].n=2}()", /reads the left/],
  ["function f(a=1){}", /not ES5/],
  ["var [a]=b", /not ES5/],
  ["function*f(){}", /not ES5/],
  ["let a", /not ES5/],
];

const ACCEPTED = [
  "var n=0;do{while(1)break}while(++n<3);do{break}while(n<3)",
  "function f(){return g()}function g(){}f()",
  "var f=function(){return g()},g=function(){};f()",
  "function f(n){n=1;var n}",
  "for(var i=0;i<3;i++);f(i)",
  "function Map(){}new Map",
  "try{f()}catch(e){g(e)}var e",
  "switch(x){case 1:g();default:f()}",
  'var a="text";a.slice(1)',
  "var i=1;function f(){var i;i=9}i+=f()",
];

// Each is spelt differently as tokens.
const RESPELT = [
  "return[!0,!1,void 0===x,!0&&!1];var x",
  "var a=1,b=2;return[a- -b,a+ +b,a++ +b,a- --b,a+ ++b,8/ /a/.test('a'),1..toFixed(1)]",
  "var a=[1],f=function(){return a},b=f;b=f();(f)();[0].map(f);-a[0];++a[0];!b||a.push(3);a[0]++;b.push(4);return b",
  "var n=0,f=function(x){if(x)return;n++};f(1);f(0);if(n)n+=2;else n=9;do n++;while(n<5);while(1){if(n)break;n=0}return n",
  "var items=[],r=/a/;items.push(r.test('a'));return items",
  "var i=0;for(;i<3;)i++;for(;i++<5;);return i",
  "var o={catch:1,default:2,undefined:3,in:4};return[o.catch,o.default,o.undefined,o.in,'in'in o]",
  "return'\\x00\\xff\\n\\xd1}\"'.split('').map(function(c){return c.charCodeAt(0)})",
  "var f=function(a){return function(b){return function(){return a+b}}};return f(1)(2)()",
  "var f=function(){return{a:1}},g=function(a,b){return a,b},h=function(a){a++};return[f(),g(1,2),h(1)]",
  "var o={n:3,f:function(a){return this.n+a},g:function(a){return arguments.length}};return[o.f(1),o.g(1,2)]",
  "var a=5,f=function(a,b){return a?b:-b},g=0?f:function(a){return a};return[f(0,2),g(7),a]",
  "var x=3;x<<=2;x>>=1;x>>>=1;x|=8;x&=14;x^=1;x%=7;x*=3;x/=2;x-=1;return[x,x<=1,x>=1,x!=1,x!==1,x>>>1,typeof x]",
  "var n=0;do{try{if(n)throw null;else continue}catch(e){break}finally{n++}}while(1);return[n,[]instanceof Array]",
];

const inNode = (body: string) => JSON.parse(runInNewContext(`JSON.stringify(function(){${body}}())`));

async function onEspruino(bodies: string[], pack: (code: string) => Buffer) {
  const files = bodies.map((body, index) => ({
    name: `case${index}`,
    bytes: pack(`exports.run=function(){${body}}`),
  }));
  const main = `for(var i=0;i<${bodies.length};i++)try{harness.result(require("case"+i).run())}catch(e){harness.result("threw")}`;
  return (await runGuest({ files: [...files, { name: "main", bytes: Buffer.from(main) }] })).results;
}

describe("the check", () => {
  test.each(REPAIRABLE)("refuses, and passes once repaired: %s", (body) => {
    const code = `(function(){${body}})()`;
    expect(checkCode(code).join()).toMatch(/does not hoist|reads the left|needs a semicolon/);
    expect(checkCode(repair(code))).toEqual([]);
    expect(runInNewContext(repair(code))).toEqual(inNode(body));
  });

  test.each(REFUSED)("refuses %s", (code, fault) => expect(checkCode(code).join()).toMatch(fault));
  test.each(ACCEPTED)("accepts %s", (code) => expect(checkCode(code)).toEqual([]));

  test("fails the build, and names the module", () => {
    expect(() => finish("varve-x", "Math.imul(1,2)")).toThrow(/varve-x would run differently[^]*Math.imul/);
  });
});

describe.skipIf(lacksInterpreter("the check and the tokens against the real interpreter"))(
  "on Espruino",
  () => {
    test("everything that the check repairs really does run differently, until it is repaired", async () => {
      const expected = REPAIRABLE.map(inNode);
      const unrepaired = await onEspruino(REPAIRABLE, (code) => Buffer.from(code));
      expected.forEach((value, index) => expect(unrepaired[index], REPAIRABLE[index]).not.toEqual(value));
      expect(await onEspruino(REPAIRABLE, (code) => tokenise(repair(code)))).toEqual(expected);
    });

    test("tokens mean what the text did", async () => {
      expect(await onEspruino(RESPELT, (code) => tokenise(repair(code)))).toEqual(RESPELT.map(inNode));
    });
  },
);
