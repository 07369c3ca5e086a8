⍝ McDonnell's "Fuzzy Residue" (1979): why 0.2 should divide 1.4, and how to make it. Try demo.
⎕IO←1

⍝ The textbook formula, with an exact floor. Binary fractions only approximate decimal ones,
⍝ so a true multiple leaves either a crumb or almost the whole modulus.
exact←{⎕CT←0 ⋄ ⍵-⍺×⌊⍵÷⍺}

⍝ A tolerant floor cures the second fault but not the first.
tolerantFloor←{⍵-⍺×⌊⍵÷⍺}

⍝ The cure: if the quotient's tolerant floor and ceiling agree it is whole, and nothing is left.
⍝ This is what the primitive | does, except that between whole numbers | is exact.
fuzzy←{
    ⍺=0:⍵
    q←⍵÷⍺
    (⌈q)=⌊q:0
    ⍵-⍺×⌊q
}¨

⍝ Encode is built on residue, so it shares the fault and the cure. The operand is the residue.
encode←{
    0=≢⍺:⍬
    radix←⊃⌽⍺
    digit←radix ⍺⍺ ⍵
    ((¯1↓⍺)∇(radix≠0)×(⍵-digit)÷radix+radix=0),digit
}

⍝ The places in 1 2 3 … at which a residue function misses that ⍵ divides its own decimal multiples.
misses←{⍸0≠⍵ ⍺⍺(⌊0.5+1e6×⍵×⍳_)÷1e6}

∇demo;⎕PP;y
⎕PP←16
y←0.6 1.4 1.6
'0.2|',(⍕y),' should be all 0'
'exact floor:    ',⍕0.2 exact y
'tolerant floor: ',⍕0.2 tolerantFloor y
'fuzzy residue:  ',⍕0.2 fuzzy y
'the primitive:  ',⍕0.2|y
⎕PP←10
'99.999999999999 in decimal digits'
'exact floor:    ',⍕10 10 10 exact encode 99.999999999999
'fuzzy residue:  ',⍕10 10 10 fuzzy encode 99.999999999999
∇
