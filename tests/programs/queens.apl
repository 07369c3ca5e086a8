⍝ Every way to place ⍵ queens, as the column of each row's queen.
queens←{
    n←⍵
    place←{
        n=≢⍵:,⊂⍵
        back←⌽⍳≢⍵
        free←(⍳n)~⍵,(⍵+back),⍵-back
        0=≢free:⍬
        ⊃,/∇¨⍵∘,¨free
    }
    place ⍬
}
