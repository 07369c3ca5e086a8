⍝ For a grid of points, how many of ⍺ steps each stays within 2 of the origin.
mandelbrot←{
    c←⍵
    step←{z n←⍵ ⋄ inside←2≥|z ⋄ ((inside×c+z×z)+3×~inside)(n+inside)}
    2⊃step⍣⍺⊢(0×c)(0×c=c)
}
grid←{(0J1×¯1+2×(¯1+⍳⍺)÷⍺-1)∘.+¯2+3×(¯1+⍳⍵)÷⍵-1}
