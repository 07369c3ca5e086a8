⍝ The three applications by which Orth (1981) compared IPSA's boxes with STSC's nested arrays.
⍝ )BOX on makes the structure easier to see.
⎕IO←1

⍝ 1. A materials data base. Each material is a code name and a vector of trade names.
mdb←('PC' ('Lexan' 'Makrolon'))('PA6' ('Perlon' 'Akulon'))('PTFE' (,⊂'Teflon'))

codeNames←⊃¨
tradeNames←{⊃,/2⊃¨⍵}
byCode←{⍵[⍋codeNames ⍵]}
⍝ Sorting by trade name must remember where each came from: these are paths, for pick.
paths←{⊃,/(⍳≢⍵){⍺,¨2,¨⍳≢2⊃⍵}¨⍵}
byTrade←{(paths ⍵)[⍋tradeNames ⍵]}
materialOf←{⊃⍺⊃⍨⊃(paths ⍺)⊃⍨(tradeNames ⍺)⍳⊂⍵}   ⍝ mdb materialOf 'Teflon'
rename←{old new←⍺ ⋄ db←⍵ ⋄ db[(paths db)[(tradeNames db)⍳⊂old]]←⊂new ⋄ db}

⍝ 2. Rational arithmetic. A number is a numerator and a denominator. With its identity, each
⍝ function can stand in for a primitive: plus/, times\, ∘.plus and plus.times all work.
lowest←{⍵÷(×2⊃⍵)×∨/⍵}
plus←{lowest(+/⍺×⌽⍵),2⊃⍺×⍵}⍠'Identity'(0 1)
times←{lowest ⍺×⍵}⍠'Identity'(1 1)
minus←{⍺ plus ¯1 1×⍵}
over←{⍺ times⌽⍵}
harmonic←plus\1,¨⍳_                  ⍝ 1 1, 3 2, 11 6 …
boxedPlus←plus⍢>                     ⍝ the IPSA way: item by item on boxes

⍝ 3. A list of names, as a vector of vectors or as a matrix.
names←'Orth, D' 'Iverson, K' 'McDonnell, E' 'Shallit, J'

toMatrix←↑
toList←{(-+/∧\⌽⍵=' ')↓¨↓⍵}
words←' '∘(≠⊆⊢)
surname←{(¯1+⍵⍳',')↑⍵}               ⍝ surname¨names, or surname[2]toMatrix names
sorted←{⍵[⍋⍵]}

⍝ Mesh interleaves two vectors: the first where ⍺ is 0 and the second where it is 1.
⍝ It is expand with fill of one's own, and it works on infinite vectors too.
mesh←{
    a b←⍵
    ⍺{(1+⍺)⊃⍵}¨((~⍺)\a){⍺ ⍵}¨⍺\b
}
