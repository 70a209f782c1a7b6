! Calls the diode from Fortran, and prints the norm of its slope at the start `central`.
!
!     cargo build --release -p wigner-c
!     gfortran examples/foreign/diode_slope.f90 -Ltarget/release -lwigner -Wl,-rpath,target/release -o diode_slope
program diode_slope
   use iso_c_binding
   implicit none

   interface
      type(c_ptr) function wigner_open(name_or_path, overrides) bind(c)
         import
         character(kind=c_char), intent(in) :: name_or_path(*), overrides(*)
      end function
      integer(c_size_t) function wigner_size(diode) bind(c)
         import
         type(c_ptr), value :: diode
      end function
      integer(c_int) function wigner_initial(diode, start, y) bind(c)
         import
         type(c_ptr), value :: diode
         character(kind=c_char), intent(in) :: start(*)
         real(c_double), intent(out) :: y(*)
      end function
      integer(c_int) function wigner_rhs(diode, t, y, slope) bind(c)
         import
         type(c_ptr), value :: diode
         real(c_double), value :: t
         real(c_double), intent(in) :: y(*)
         real(c_double), intent(out) :: slope(*)
      end function
      integer(c_int) function wigner_norm(diode, y, norm) bind(c)
         import
         type(c_ptr), value :: diode
         real(c_double), intent(in) :: y(*)
         real(c_double), intent(out) :: norm
      end function
      subroutine wigner_close(diode) bind(c)
         import
         type(c_ptr), value :: diode
      end subroutine
   end interface

   type(c_ptr) :: diode
   real(c_double), allocatable :: y(:), slope(:)
   real(c_double) :: norm

   diode = wigner_open("recine"//c_null_char, "physics.bias_v=0.1"//c_null_char)
   if (.not. c_associated(diode)) error stop "wigner_open failed"
   allocate (y(wigner_size(diode)), slope(wigner_size(diode)))
   if (wigner_initial(diode, "central"//c_null_char, y) /= 0) error stop "wigner_initial failed"
   if (wigner_rhs(diode, 0d0, y, slope) /= 0) error stop "wigner_rhs failed"
   if (wigner_norm(diode, slope, norm) /= 0) error stop "wigner_norm failed"
   print '(es22.15)', norm
   call wigner_close(diode)
end program
